// The part of a room's settings that says how long its recordings are kept.

import { confirm } from "../../shared/dialog.js";
import { h } from "../../shared/dom.js";
import { custom, FieldError } from "../../shared/form.js";
import { count } from "../../shared/format.js";
import { section } from "../settings.js";

/** @import {Policy, Server} from "../types.js" */

const name = "recording.retention_days";
const [serverDefault, forever] = [0, -1];

/**
 * @param {number} setting
 * @param {Server} server
 */
function daysOf(setting, server) {
  const days = setting === serverDefault ? server.retention_days : setting;
  return days > 0 ? days : Infinity;
}

/**
 * @param {Policy} policy
 * @param {Server} server
 */
export function retentionSection({ retention_days: setting }, server) {
  const standard = server.retention_days > 0 ? count(server.retention_days, "day") : "forever";
  const option = (/** @type {number} */ value, /** @type {string} */ text) =>
    h("option", { value, selected: value === Math.sign(setting) }, text);
  const kind = h(
    "select",
    null,
    option(serverDefault, `As the server does (${standard})`),
    option(forever, "Forever"),
    option(1, "For a number of days"),
  );
  const days = h("input", {
    type: "number",
    class: "short",
    min: 1,
    max: 36500,
    required: true,
    "aria-label": "Days",
    value: setting > 0 ? setting : "",
  });
  const reveal = () => {
    for (const attribute of ["hidden", "disabled"]) days.toggleAttribute(attribute, kind.value !== "1");
  };
  kind.addEventListener("change", reveal);
  reveal();
  const label = "Keep recordings";
  const help = "Counted from a recording’s end, also for those that exist already. Recordings on legal hold are never erased.";
  return section(
    "Retention",
    "When recordings and attendance are erased.",
    custom(
      { name, label, help },
      ({ id, described, notes }) => {
        kind.id = id;
        for (const input of [kind, days]) input.setAttribute("aria-describedby", String(described["aria-describedby"]));
        return h("div", { class: "field" }, h("label", { for: id }, label), kind, days, notes);
      },
      // An empty number must not pass for the server's default.
      () => (kind.value === "1" ? (Number(days.value) >= 1 ? Number(days.value) : null) : Number(kind.value)),
    ),
  );
}

/**
 * Saves, but asks first if recordings would be erased sooner than before.
 * @param {number | undefined} before the setting of a room that exists
 * @param {number | null} after
 * @param {Server} server
 * @param {() => Promise<unknown>} save
 */
export async function saveRetention(before, after, server, save) {
  if (after === null) throw new FieldError(name, "give a number of days, from 1");
  const days = daysOf(after, server);
  if (before === undefined || days >= daysOf(before, server)) return save();
  const loss = `This room’s recordings and attendance older than ${count(days, "day")} will be erased for good within the hour`;
  return confirm("Shorten retention?", `${loss}, except those on legal hold.`, "Shorten and save", save);
}
