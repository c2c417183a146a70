// How long a recording is kept, and its legal hold.

import { may } from "../console/session.js";
import { api, path } from "../shared/api.js";
import { ask, confirm } from "../shared/dialog.js";
import { h } from "../shared/dom.js";
import { field } from "../shared/form.js";
import { count, dateTime } from "../shared/format.js";
import { badge, button, card, facts, toast } from "../shared/ui.js";

/** @import {Recording} from "./types.js" */
/** @typedef {{days: number, expires?: string, hold?: {reason: string, by: string, placed: string}}} Retention */

/** @param {string} route */
function place(route) {
  const submit = (/** @type {unknown} */ values) => api.put(route, values).then(() => toast("The recording is on legal hold."));
  return ask(
    { title: "Place a legal hold", action: "Place hold", submit },
    h("p", { class: "muted" }, "Nobody can delete the recording, and it does not expire, until an administrator releases the hold."),
    field({ name: "reason", label: "Reason", maxlength: 500, help: "Such as a case number. Administrators and auditors can read it." }),
  );
}

/**
 * @param {string} route
 * @param {Retention} retention
 */
function release(route, { expires }) {
  const overdue = expires && new Date(expires) <= new Date();
  return confirm(
    "Release the legal hold?",
    overdue ? "Its retention period is over, so the recording will be erased within the hour." : "The recording can then be deleted.",
    "Release the hold",
    () => api.delete(route).then(() => toast("The hold was released.")),
  );
}

/**
 * @param {Recording} r
 * @param {Retention} retention
 */
export function retentionCard(r, retention) {
  const { days, expires, hold } = retention;
  const route = path`/recordings/${r.id}/hold`;
  const action = hold
    ? may("administrator") && button("Release hold", { icon: "unlock", kind: "small", onclick: () => release(route, retention) })
    : button("Place legal hold", { icon: "lock", kind: "small", onclick: () => place(route) });
  return card(
    "Retention",
    hold && badge("Legal hold", "warn", "lock"),
    h(
      "div",
      { class: "pad stack" },
      facts(
        ["Kept", days > 0 ? `${count(days, "day")} after it ends` : "Until it is deleted"],
        !hold && expires && ["Expires", dateTime(expires)],
        hold && ["Held since", dateTime(hold.placed)],
        hold && ["Held by", hold.by.replace(/^token:/, "")],
        hold?.reason && ["Reason", hold.reason],
      ),
      action && h("div", { class: "row" }, action),
    ),
  );
}
