// The tables of recordings and of meetings.

import { path, query } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { count, date, displayName, time } from "../shared/format.js";
import { avatar, badge, table, when } from "../shared/ui.js";
import { isSought, lengthOf, names, stateBadge, titleOf } from "./words.js";

/** @import {Meeting, Person, Recording} from "./types.js" */

/**
 * @param {Person[]} people
 * @param {string} sought
 */
function present(people, sought) {
  if (people.length === 0) return h("span", { class: "muted" }, "Not known");
  const sorted = people.toSorted((a, b) => Number(isSought(b, sought)) - Number(isSought(a, sought)));
  const faces = sorted.slice(0, 3).map((person) => avatar(displayName(person)));
  return h("div", { class: "present" }, h("span", { class: "faces" }, faces), h("span", null, names(sorted, sorted.length > 3 ? 2 : 3)));
}

/**
 * @param {"recordings" | "meetings"} kind
 * @param {Recording | Meeting} item
 * @param {string} sought
 */
function title(kind, item, sought) {
  const href = `#/archive/${kind}${path`/${item.id}`}${query({ who: sought })}`;
  const room = item.room ? item.name.trim() && `Room ${item.room}` : "From another system";
  return [h("a", { href }, titleOf(item)), room && h("span", { class: "sub" }, room)];
}

/** @param {{started: string}} item */
const started = (item) => [when(item.started, date), h("span", { class: "sub" }, time(item.started))];

/**
 * @param {Recording[]} recordings
 * @param {string} sought
 */
export function recordingsTable(recordings, sought) {
  return table("Recordings", recordings, (r) => r.id, {
    Recording: (r) => title("recordings", r, sought),
    Started: started,
    Length: (r) => h("span", { class: "unbroken" }, lengthOf(r)),
    Participants: (r) => present(r.participants, sought),
    State: (r) =>
      h(
        "div",
        { class: "row" },
        stateBadge(r),
        r.held && badge("Legal hold", "warn", "lock"),
        r.has_media && r.tracks.some((track) => track.kind === "video") && badge("Video", "", "camera"),
        r.gaps.length > 0 && badge(count(r.gaps.length, "gap"), "", "pause"),
        !r.has_media && r.recorder !== "builtin" && badge(`At ${r.recorder}`, "", "server"),
      ),
  });
}

/**
 * @param {Meeting[]} meetings
 * @param {string} sought
 */
export function meetingsTable(meetings, sought) {
  return table("Meetings", meetings, (m) => m.id, {
    Meeting: (m) => title("meetings", m, sought),
    Started: started,
    Length: (m) => h("span", { class: "unbroken" }, lengthOf(m)),
    Participants: (m) => present(m.participants, sought),
    State: (m) =>
      h(
        "div",
        { class: "row" },
        stateBadge(m),
        m.recordings.length > 0 ? badge(count(m.recordings.length, "recording"), "", "wave") : badge("Not recorded"),
      ),
  });
}
