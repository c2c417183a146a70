import { h } from "../../shared/dom.js";
import { bytes, count } from "../../shared/format.js";
import { badge, card, notice } from "../../shared/ui.js";

const consequences = [
  "",
  "The disk is running low. Make room before it reaches the reserve.",
  "The disk is below its reserve. New recordings are refused.",
  "The disk is full. Recordings have been ended, and new ones are refused.",
];

const resting =
  "Retention rests for a week, since the database was restored or lost. Place legal holds and set rooms’ periods again before it goes on.";

/** @param {Record<string, number>} counters those of /status */
export function storageCard(counters) {
  const { disk_state: state = 0, disk_free_bytes: free = 0, disk_total_bytes: total = 0, disk_reserve_bytes: reserve = 0 } = counters;
  const { disk_stalled_seconds: stalled = 0, recordings_missing: missing = 0, recordings_unrecovered: unrecovered = 0 } = counters;
  const room = total > 0 ? `${bytes(free)} of ${bytes(total)} are free. The reserve is ${bytes(reserve)}.` : "The disk gives no figures.";
  const tone = state > 1 ? "bad" : "warn";
  return card(
    ["Storage", state > 0 && badge(state > 1 ? "Full" : "Low", tone, "alert")],
    null,
    h(
      "div",
      { class: "pad stack" },
      h("p", null, room),
      state > 0 && notice(tone, consequences[state]),
      stalled > 1 && notice("warn", `The disk has kept a write waiting for ${count(stalled, "second")}.`),
      missing > 0 && notice("bad", `The archive lacks the media of ${count(missing, "recording")}. The log names each.`),
      unrecovered > 0 && notice("bad", `${count(unrecovered, "recording")} could not be recovered yet. The log says why.`),
      counters.retention_resting === 1 && notice("warn", resting),
    ),
  );
}
