// What the archive's pages call things.

import { h } from "../shared/dom.js";
import { address, capital, dateTime, displayName, duration, seconds } from "../shared/format.js";
import { badge } from "../shared/ui.js";

/** @import {Tone} from "../shared/ui.js" */
/** @import {Gap, Meeting, Person, Recording} from "./types.js" */

/** @type {Record<string, Tone>} */
const tones = { recording: "accent", running: "accent", paused: "warn", complete: "good", interrupted: "warn", failed: "bad" };

/** @param {{state: string}} item */
export function stateBadge({ state }) {
  return badge([tones[state] === "accent" && h("span", { class: "dot" }), capital(state)], tones[state]);
}

/** @param {Recording} recording */
export const isOpen = ({ state }) => ["starting", "recording", "paused"].includes(state);

/** @param {Recording | Meeting} item */
export const lengthOf = ({ started, ended }) => duration(seconds(started, ended)) + (ended ? "" : " so far");

/**
 * Names a meeting by its room, and another system's call by who was in it.
 * @param {Recording | Meeting} item
 */
export function titleOf({ name, room, participants }) {
  if (room) return name.trim() || `Room ${room}`;
  if (participants.length === 0) return "Call";
  return participants.length === 2 ? participants.map(displayName).join(" and ") : `Call with ${names(participants, 2)}`;
}

/**
 * The line under a page's title.
 * @param {Recording | Meeting} item
 */
export function summaryOf(item) {
  const parts = [item.name.trim() && `Room ${item.room}`, dateTime(item.started), lengthOf(item)];
  return h("span", { class: "row" }, parts.filter(Boolean).join(" · "), stateBadge(item));
}

/**
 * @param {Person[]} people
 * @param {number} most
 */
export function names(people, most) {
  const shown = people.slice(0, most).map(displayName).join(", ");
  return people.length > most ? `${shown} and ${people.length - most} more` : shown;
}

/** @type {Record<string, string>} */
const gapReasons = {
  paused: "Paused",
  recorder_lost: "The recorder was lost",
  not_stored: "Nothing was stored",
  recorder_not_receiving: "The recorder was not receiving",
  stream_removed: "The recorder removed the stream",
  stream_refused: "The recorder refused the stream",
  not_secure: "The path to the recorder was not secure enough",
  buffer_discarded: "The recorder was away for too long",
};

/** @param {Gap} gap */
export const gapReason = ({ reason }) => gapReasons[reason] ?? capital(reason);

/** @param {string} text */
const fold = (text) =>
  text
    .normalize("NFKD")
    .replace(/[\p{Mn}'’]/gu, "")
    .toLowerCase();

/**
 * Tells whether a search was probably for this person. It only decides who is shown first.
 * @param {{name: string, aor: string}} person
 * @param {string} sought
 */
export function isSought({ name, aor }, sought) {
  const digits = /^[\d\s+().-]+$/.test(sought) && sought.replace(/\D/g, "").replace(/^0+/, "");
  if (digits) return (address(aor).split("@")[0] ?? "").replace(/\D/g, "").includes(digits);
  const words = (/** @type {string} */ text) => fold(text).match(/[\p{L}\p{N}]+/gu) ?? [];
  const [wanted, own] = [words(address(sought)), words(`${name} ${address(aor)}`)];
  return wanted.length > 0 && wanted.every((start) => own.some((word) => word.startsWith(start)));
}
