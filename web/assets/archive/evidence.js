// Checks a recording against its signatures, and offers the bundle that others can check.

import { api, path } from "../shared/api.js";
import { h, replace } from "../shared/dom.js";
import { clock, dateTime, sentence } from "../shared/format.js";
import { button, card, facts, notice } from "../shared/ui.js";
import { fileStem, transfer } from "./transfer.js";
import { isOpen } from "./words.js";

/** @import {Recording} from "./types.js" */
/** @typedef {{kind: string, detail: string, at?: string}} Problem */
/**
 * @typedef {{intact: boolean, final: boolean, recovered: boolean, checked: string[], problems: Problem[],
 *   signed?: string, signing_key?: string}} Report
 */

/** @param {Report} report */
function reassurance({ final, recovered, checked }) {
  if (!final) return "Nothing stored so far has been changed. The recording is not signed as finished yet.";
  if (!checked.includes("media")) return "The attendance and metadata are as they were signed. The media is not on this server.";
  if (recovered) return "Nothing has changed since the recording was recovered from a crash and signed.";
  return "The media, attendance and metadata are as they were signed.";
}

/**
 * @param {Recording} recording
 * @param {Report} report
 */
function verdict(recording, report) {
  const line = (/** @type {Problem} */ { detail, at }) => {
    const seconds = at && Math.max(0, (Date.parse(at) - Date.parse(recording.started)) / 1000);
    return h("p", null, sentence(typeof seconds === "number" ? `${detail}, at about ${clock(seconds)}` : detail));
  };
  const unsigned = report.problems.every((problem) => problem.kind === "unsigned");
  return [
    report.intact
      ? notice("good", h("strong", null, "Intact. "), reassurance(report))
      : notice(unsigned ? "warn" : "bad", h("strong", null, unsigned ? "Not signed." : "Not intact."), report.problems.map(line)),
    report.signed && facts(["Signed", dateTime(report.signed)], ["Signing key", h("code", null, report.signing_key ?? "")]),
  ];
}

/** @param {Recording} recording */
export function evidenceCard(recording) {
  const route = path`/recordings/${recording.id}`;
  const result = h("div", { class: "stack part", role: "status" });
  const verify = async () => {
    replace(result);
    replace(result, verdict(recording, await api.post(`${route}/verify`)));
  };
  const save = (/** @type {string} */ label, /** @type {string} */ target, /** @type {string} */ stem) =>
    button(label, { icon: "download", kind: "small", "aria-label": `Download ${label}`, onclick: () => transfer(target, {}, stem) });
  return card(
    "Evidence",
    null,
    h(
      "div",
      { class: "pad stack" },
      h("p", { class: "muted" }, "Verify checks the recording against its signatures. Anyone with the public key can check the bundle."),
      h(
        "div",
        { class: "row" },
        button("Verify", { icon: "check", kind: "small", onclick: verify }),
        !isOpen(recording) && save("Bundle", `${route}/bundle`, `${fileStem(recording)} bundle`),
        save("Public key", "/public-key", "Focus public key"),
      ),
      result,
    ),
  );
}
