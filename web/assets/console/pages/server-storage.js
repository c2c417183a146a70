import { h } from "../../shared/dom.js";
import { bytes, count } from "../../shared/format.js";
import { badge, card, notice } from "../../shared/ui.js";

const consequences = [
  "",
  "The disk is running low. Make room before it reaches the reserve.",
  "The disk is below its reserve. New recordings are refused.",
  "The disk is full. Recordings have been ended, and new ones are refused.",
];

/** @param {Record<string, number>} counters those of /status */
export function storageCard(counters) {
  const { disk_state: state, disk_free_bytes: free, disk_total_bytes: total, disk_reserve_bytes: reserve } = counters;
  const { disk_stalled_seconds: stalled, recordings_missing: missing, recordings_unrecovered: unrecovered } = counters;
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
    ),
  );
}
