// A past or running meeting: its recordings and who attended.

import { keepFresh } from "../console/fresh.js";
import { go } from "../console/router.js";
import { may } from "../console/session.js";
import { api, path } from "../shared/api.js";
import { confirm } from "../shared/dialog.js";
import { h, patch, stylesheet } from "../shared/dom.js";
import { button, card, empty, heading, toast } from "../shared/ui.js";
import { attendanceQuery, attendanceTable } from "./attendance.js";
import { recordingsTable } from "./results.js";
import { fileStem, transfer } from "./transfer.js";
import { summaryOf, titleOf } from "./words.js";

/** @param {string} route */
function remove(route) {
  return confirm(
    "Delete this meeting?",
    "Its attendance is erased for good. The audit log notes who deleted it.",
    "Delete meeting",
    async () => {
      await api.delete(route);
      toast("The meeting was deleted.");
      go("/archive?show=meetings");
    },
  );
}

/** @param {import("../console/router.js").Page} page */
export default async function (page) {
  await stylesheet("/assets/archive/archive.css");
  const route = path`/meetings/${page.params.id ?? ""}`;
  await keepFresh(page, ["meeting.ended", "participant.joined", "participant.left", "recording."], async () => {
    /** @type {import("./types.js").Meeting} */
    const meeting = await api.get(route, { signal: page.signal });
    const save = () => transfer(`${route}/attendance`, attendanceQuery(), `${fileStem(meeting)} attendance`);
    const deletable = may("administrator") && meeting.ended && meeting.recordings.length === 0;
    const actions = deletable && button("Delete", { icon: "trash", kind: "danger", onclick: () => remove(route) });
    patch(
      page.root,
      heading(titleOf(meeting), { about: summaryOf(meeting), back: ["Archive", "#/archive?show=meetings"], actions }),
      meeting.recordings.length > 0
        ? card("Recordings", null, recordingsTable(meeting.recordings, page.query.get("who") ?? ""))
        : h("div", { class: "card" }, empty("wave", "No recordings", "This meeting was not recorded, or its recordings were deleted.")),
      card("Attendance", button("Download CSV", { icon: "download", kind: "small", onclick: save }), attendanceTable(meeting.participants)),
    );
  });
}
