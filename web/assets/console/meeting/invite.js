// How to join a room, ready to copy.

import { path } from "../../shared/api.js";
import { copy, copyable } from "../../shared/copy.js";
import { h } from "../../shared/dom.js";
import { button, card, notice } from "../../shared/ui.js";
import { roomName } from "../words.js";

/** @import {Room, Server} from "../types.js" */
/** @typedef {{numbers: string[], lobby: string[]}} DialIn */

/**
 * @param {Server} server
 * @param {string} number
 */
export function guestLink(server, number) {
  return server.public_url.replace(/\/$/, "") + path`/join/${number}`;
}

/** @param {Server} server */
export function linkWarning(server) {
  if (server.guest_links_secure) return null;
  return notice("warn", h("strong", null, "Guests cannot use their microphone. "), [
    "Browsers allow it only on HTTPS or localhost, and the guest link is neither. Serve Focus over HTTPS, and set ",
    h("code", { class: "unbroken" }, "--public-url"),
    " to that address.",
  ]);
}

/**
 * @param {Server} server
 * @param {string} number
 * @param {Room | null} room
 * @param {DialIn} dialIn
 * @returns {[label: string, text: string][]}
 */
function ways(server, number, room, dialIn) {
  const lobby = /^\d+$/.test(number) && dialIn.lobby.join(", ");
  /** @type {[string, string | false | undefined][]} */
  const all = [
    ["Guest link", room?.guest_link && guestLink(server, number)],
    ["Telephone", dialIn.numbers.join(", ") || (lobby && `${lobby}, then ${number}#`)],
    ["SIP address", server.sip && `sip:${number}@${server.sip}`],
    ["Encrypted SIP", server.sips && `sips:${number}@${server.sips}`],
  ];
  return all.flatMap(([label, text]) => (text ? [[label, text]] : []));
}

/**
 * @param {Server} server
 * @param {string} number
 * @param {Room | null} room
 * @param {DialIn} dialIn
 */
export function invite(server, number, room, dialIn) {
  const listed = ways(server, number, room, dialIn);
  const invitation = [`Join ${roomName(room ?? { number, name: "" })}`, "", ...listed.map((way) => way.join(": "))];
  if (room?.has_pin) invitation.push("", "You will be asked for the PIN. On a phone, end it with #.");
  const element = card(
    "How to join",
    button("Copy invitation", { icon: "copy", kind: "small", onclick: () => copy("Invitation", invitation.join("\n")) }),
    h(
      "div",
      { class: "pad stack tight" },
      listed.map(([label, text]) => copyable(label, text)),
      room?.guest_link && linkWarning(server),
      room && !room.guest_link && h("p", { class: "help" }, "This room’s guest link is turned off."),
    ),
  );
  element.dataset.key = "invite";
  return element;
}
