// One room: its running meeting, and how to join it.

import { ApiError, api, ignoring, path, query } from "../../shared/api.js";
import { coalesce, h, patch } from "../../shared/dom.js";
import { capital, clock, seconds } from "../../shared/format.js";
import { badge, button, card, empty, facts, heading } from "../../shared/ui.js";
import { keepFresh } from "../fresh.js";
import { controls, dialOutButton } from "../meeting/controls.js";
import { invite } from "../meeting/invite.js";
import { recordingBar, recordingNotices, tabMark } from "../meeting/recording.js";
import { createRoster } from "../meeting/roster.js";
import { watchMeeting } from "../meeting/state.js";
import { may } from "../session.js";
import { roomName, streams, whenRecorded } from "../words.js";

/** @import {Room} from "../types.js" */

/** @param {Room} room */
function summary(room) {
  const { recording } = room;
  const past = may("administrator") && h("a", { href: `#/archive${query({ room: room.number })}` }, "Past meetings");
  return card(
    "This room",
    past,
    h(
      "div",
      { class: "pad" },
      facts(
        ["PIN", room.has_pin ? "Needed to join" : "None"],
        ["Waiting room", room.wait_for_moderator ? "Until a moderator is in" : "Off"],
        room.max_participants > 0 && ["Size limit", room.max_participants],
        ["Recording", whenRecorded(recording)],
        ["Streams", capital(streams(recording.mode))],
        ["Recorders", recording.recorders.join(recording.strategy === "parallel" ? " and " : ", then ")],
      ),
    ),
  );
}

/** @param {import("../router.js").Page} page */
export default async function roomPage(page) {
  const { number = "" } = page.params;
  const options = { signal: page.signal };
  /** An ad-hoc or deleted room has a meeting but no settings. @type {Room | null} */
  let room = null;
  /** @type {import("../meeting/invite.js").DialIn} */
  let dialIn = { numbers: [], lobby: [] };
  let ready = false;
  const redraw = coalesce(() => ready && draw(), page.signal);
  const roster = createRoster(redraw);

  const [live] = await Promise.all([
    watchMeeting(number, redraw, page.signal),
    keepFresh(page, ["room.", "trunk."], async () => {
      [room, dialIn] = await Promise.all([
        api.get(path`/rooms/${number}`, options).catch(ignoring(404)),
        api.get(path`/rooms/${number}/dial-in`, options),
      ]);
      redraw();
    }),
  ]);
  if (!room && !live.meeting) throw new ApiError(404, { detail: `there is no room ${number}` });

  function draw() {
    const { meeting, recordings } = live;
    const name = roomName(room ?? { number, name: meeting?.name ?? "" });
    const status = meeting
      ? [badge([h("span", { class: "dot" }), "Live"], "good"), h("span", { class: "figure" }, clock(seconds(meeting.started)))]
      : badge("Idle");
    const advice = "Share the link or the address, or call someone in. Callers appear here as they arrive.";
    page.title(tabMark(recordings) + name);
    patch(
      page.root,
      heading(name, {
        back: ["Rooms", "#/rooms"],
        about: h(
          "span",
          { class: "row" },
          name !== `Room ${number}` && h("span", null, `Room ${number}`),
          status,
          meeting?.locked && badge("Locked", "warn", "lock"),
        ),
        actions: room && may("administrator") && button("Settings", { icon: "settings", href: path`#/rooms/${number}/settings` }),
      }),
      meeting && [recordingBar(number, recordings, room), recordingNotices(meeting, recordings)],
      h(
        "div",
        { class: "room-grid", key: "body" },
        h(
          "div",
          { class: "stack" },
          meeting
            ? roster(meeting)
            : h("div", { class: "card" }, empty("users", "Nobody is here", advice, room && dialOutButton(number, "primary"))),
        ),
        h("div", { class: "stack" }, meeting && controls(meeting), invite(page.server, number, room, dialIn), room && summary(room)),
      ),
    );
  }

  ready = true;
  draw();
  const ticking = setInterval(() => live.meeting && redraw(), 1000);
  page.signal.addEventListener("abort", () => clearInterval(ticking));
}
