// One recording: its player, its downloads and what is known of it.

import { go } from "../console/router.js";
import { may } from "../console/session.js";
import { ApiError, api, ignoring, path } from "../shared/api.js";
import { copy } from "../shared/copy.js";
import { confirm } from "../shared/dialog.js";
import { h, patch, replace, stylesheet } from "../shared/dom.js";
import { clock, sentence } from "../shared/format.js";
import { button, card, heading, notice, toast } from "../shared/ui.js";
import { attendanceTable } from "./attendance.js";
import { detailsCard, gapsCard, relatedCard } from "./details.js";
import { downloadsCard } from "./downloads.js";
import { evidenceCard } from "./evidence.js";
import { Player } from "./player.js";
import { retentionCard } from "./retention.js";
import { isOpen, summaryOf, titleOf } from "./words.js";

/** @import {Recording} from "./types.js" */

/**
 * @param {Recording} r
 * @param {Player | undefined} player
 */
function notices(r, player) {
  const latest = player && button("Load the latest", { icon: "refresh", kind: "small", onclick: () => player.load() });
  const failed = r.state === "failed" || r.state === "interrupted";
  const elsewhere = !r.has_media && r.recorder !== "builtin";
  return [
    isOpen(r) && notice("accent", h("div", { class: "row" }, h("span", { class: "grow" }, "This recording has not ended yet."), latest)),
    failed &&
      notice(
        r.state === "failed" ? "bad" : "warn",
        `This recording ${r.state === "failed" ? "failed" : "was interrupted"}. `,
        r.reason && sentence(r.reason),
      ),
    elsewhere && notice("", "The sound went to the recorder ", h("strong", null, r.recorder), ", so it cannot be played here."),
    r.warnings.length > 0 &&
      notice(
        "warn",
        r.warnings.map((warning) => h("p", null, sentence(warning))),
      ),
  ];
}

/** @param {Recording} r */
function remove(r) {
  const loss = r.has_media
    ? "Its sound, video and metadata are erased for good."
    : "Its description is erased for good. What an outside recorder holds stays there.";
  return confirm("Delete this recording?", `${loss} The audit log notes who deleted it.`, "Delete recording", async () => {
    await api.delete(path`/recordings/${r.id}`);
    toast("The recording was deleted.");
    go("/archive");
  });
}

/** @param {import("../console/router.js").Page} page */
export default async function (page) {
  const { signal } = page;
  const route = path`/recordings/${page.params.id ?? ""}`;
  /** @type {[Recording, unknown]} */
  let [recording] = await Promise.all([api.get(route, { signal }), stylesheet("/assets/archive/archive.css")]);
  /** @type {Player | undefined} */
  let player;
  const part = () => h("div", { class: "stack part" });
  const [top, stage, speech, history, files, related, details] = [part(), part(), part(), part(), part(), part(), part()];
  const [proof, keeping] = [part(), part()];
  const columns = h(
    "div",
    { class: "split" },
    h("div", { class: "stack" }, speech, history),
    h("div", { class: "stack" }, files, proof, keeping, related, details),
  );
  replace(page.root, top, stage, columns);

  async function copyLink() {
    const time = Math.floor(player?.deck.time ?? 0);
    await copy(time > 0 ? `Link to ${clock(time)}` : "Link", `${location.origin}/#/archive${route}${time > 0 ? `?t=${time}` : ""}`);
  }

  /** @param {Recording} r */
  function show(r) {
    const ended = isOpen(recording) && !isOpen(r);
    if (ended || r.held !== recording.held) loadRetention();
    if (may("administrator", "auditor") && (ended || !proof.hasChildNodes())) replace(proof, evidenceCard(r));
    recording = r;
    player?.update(r);
    if (ended) player?.load();
    if (!player && r.has_media) {
      player = new Player(r, { sought: page.query.get("who") ?? "", from: Number(page.query.get("t")) || 0, signal });
      stage.append(player.root);
      speech.append(player.speech.root);
    }
    const actions = [
      button("Copy link", { icon: "link", onclick: copyLink }),
      may("administrator") && !isOpen(r) && !r.held && button("Delete", { icon: "trash", kind: "danger", onclick: () => remove(r) }),
    ];
    patch(top, heading(titleOf(r), { about: summaryOf(r), back: ["Archive", "#/archive"], actions }), notices(r, player));
    patch(history, card("Attendance", null, attendanceTable(r.participants)), gapsCard(r));
    const open = files.querySelector("details")?.open;
    patch(files, downloadsCard(r));
    files.querySelector("details")?.toggleAttribute("open", Boolean(open));
    patch(details, detailsCard(r));
  }

  /** @param {unknown} error */
  const later = (error) => {
    if (!(signal.aborted || error instanceof ApiError)) throw error; // the next sync tries again
  };
  const loadRelated = () => api.get(`${route}/related?limit=20`, { signal }).then((list) => patch(related, relatedCard(list)), later);
  const loadRetention = () =>
    may("administrator", "auditor") &&
    api.get(`${route}/retention`, { signal }).then((kept) => patch(keeping, retentionCard(recording, kept)), later);
  const gone = () => {
    player?.deck.play(false);
    replace(page.root, heading(titleOf(recording), { back: ["Archive", "#/archive"] }), notice("warn", "This recording was deleted."));
  };
  show(recording);
  loadRetention();
  loadRelated();
  page.on("recording.", (event) => {
    if (event.recording.id === recording.id) return event.type === "recording.deleted" ? gone() : show(event.recording);
    if (event.type !== "recording.changed" && event.room === (recording.room || undefined)) loadRelated();
  });
  page.onSync(() => {
    loadRetention();
    loadRelated();
    api
      .get(route, { signal })
      .catch(ignoring(404))
      .then((r) => (r ? show(r) : gone()), later);
  });
}
