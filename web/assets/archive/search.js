// The archive's first page. The address holds the search, so it can be bookmarked and gone back to.

import { ApiError, api, ignoring, query } from "../shared/api.js";
import { h, patch, replace, stylesheet } from "../shared/dom.js";
import { FieldError, field, form, select, values } from "../shared/form.js";
import { capital, count, zone } from "../shared/format.js";
import { announce, button, empty, heading } from "../shared/ui.js";
import { meetingsTable, recordingsTable } from "./results.js";

/** @import {Option} from "../shared/form.js" */
/** @typedef {Record<string, string>} Filters */

const pageSize = 25;
const typingPause = 250;
const states = {
  recordings: ["complete", "recording", "paused", "starting", "interrupted", "failed"],
  meetings: ["ended", "running", "interrupted"],
};

/**
 * Turns the form's days, which are the viewer's, into instants.
 * @param {Filters} filters
 */
function request({ from, to, ...others }) {
  if (others.state === "held") Object.assign(others, { state: "", held: "true" });
  if (from && to && to < from) throw new FieldError("to", "this is before the first day");
  const midnight = (/** @type {string} */ day, later = 0) => {
    const instant = new Date(`${day}T00:00`);
    instant.setDate(instant.getDate() + later);
    return instant.toJSON();
  };
  return { ...others, from: from && midnight(from), to: to && midnight(to, 1), limit: pageSize };
}

/**
 * @param {keyof typeof states} kind
 * @param {URLSearchParams} given
 */
function fields(kind, given) {
  const named = (/** @type {string} */ name) => ({ name, value: given.get(name) ?? "" });
  const day = { type: "date", min: "1970-01-01", max: "9998-12-31" };
  /** @type {Option[]} */
  const options = [["", "Any"], ...states[kind].map((state) => /** @type {Option} */ ([state, capital(state)]))];
  if (kind === "recordings") options.push(["held", "On legal hold"]);
  return [
    h(
      "div",
      { class: "search-main" },
      field({ ...named("q"), label: "Search", type: "search", maxlength: 200, placeholder: "Names, numbers or rooms" }),
      field({ ...named("participant"), label: "Participant", maxlength: 200, placeholder: "One person’s name or address" }),
    ),
    h(
      "div",
      { class: "search-more" },
      field({ ...named("number"), label: "Number", type: "tel", maxlength: 200, placeholder: "Start or end" }),
      field({ ...named("room"), label: "Room", maxlength: 64, placeholder: "Its number" }),
      field({ ...named("from"), label: "From", ...day }),
      field({ ...named("to"), label: "To", ...day }),
      select({ ...named("state"), label: "State", options }),
    ),
  ];
}

/**
 * @param {keyof typeof states} kind
 * @param {boolean} filtered
 */
function nothing(kind, filtered) {
  if (filtered) {
    return empty("search", `No ${kind} match`, "Words match from their start. Try fewer of them, or a longer range of days.");
  }
  return kind === "meetings"
    ? empty("users", "No meetings yet", "Every meeting is listed here with who attended, whether or not it was recorded.")
    : empty("archive", "No recordings yet", "Start recording in a meeting, set a room to record by itself, or send a SIPREC session here.");
}

/** @param {import("../console/router.js").Page} page */
export default async function (page) {
  await stylesheet("/assets/archive/archive.css");
  const kind = page.query.get("show") === "meetings" && !page.server.recorder_only ? "meetings" : "recordings";
  const [results, tabs] = [h("div"), h("nav", { class: "segmented", "aria-label": "What to search" })];
  /** @type {{filters: Filters, items: any[], next: string | null}} */
  let shown = { filters: {}, items: [], next: null };
  let latest = new AbortController();

  function draw() {
    const { filters, items, next } = shown;
    const sought = filters.participant || filters.number || filters.q || "";
    const filtered = Object.values(filters).some(Boolean);
    const tab = (/** @type {string} */ show) =>
      button(capital(show), { href: `#/archive${query({ show, ...filters, state: "" })}`, "aria-current": show === kind ? "page" : null });
    patch(tabs, tab("recordings"), tab("meetings"));
    patch(
      results,
      items.length === 0 ? nothing(kind, filtered) : (kind === "meetings" ? meetingsTable : recordingsTable)(items, sought),
      (next || filtered) &&
        h(
          "div",
          { class: "card-foot row" },
          next && button("Show more", { onclick: more }),
          filtered && button("Clear the search", { kind: "quiet", onclick: clear }),
        ),
    );
  }

  /**
   * @param {Filters} filters
   * @param {string} [cursor]
   */
  async function load(filters, cursor = "") {
    latest.abort();
    latest = new AbortController();
    const signal = AbortSignal.any([latest.signal, page.signal]);
    try {
      const { items, next } = await api.get(`/${kind}${query({ ...request(filters), cursor })}`, { signal });
      shown = { filters, items: cursor ? [...shown.items, ...items] : items, next };
      draw();
    } catch (error) {
      if (!signal.aborted) throw error;
    }
    return !signal.aborted;
  }

  async function more() {
    const first = shown.items.length;
    await load(shown.filters, shown.next ?? "");
    /** @type {HTMLElement | undefined} */ (results.querySelectorAll("tbody th a")[first])?.focus();
  }

  function clear() {
    for (const input of finder.querySelectorAll("input")) input.value = "";
    for (const list of finder.querySelectorAll("select")) list.value = "";
    finder.querySelector("input")?.focus();
    finder.requestSubmit();
  }

  /** @param {Filters} filters */
  async function search(filters) {
    if (!(await load(filters))) return;
    page.setQuery({ show: kind === "meetings" ? kind : "", ...filters });
    announce(`${shown.next ? "More than " : ""}${count(shown.items.length, kind.slice(0, -1))}`);
  }

  const finder = form({ submit: search }, fields(kind, page.query), h("button", { type: "submit", hidden: true }));
  finder.classList.add("pad", "finder");
  finder.role = "search";
  const settled = () => JSON.stringify(values(finder)) === JSON.stringify(shown.filters);
  // Typing searches too. A fault in a field then waits until the field is left, and is shown once.
  let [timer, typed] = [0, false];
  const quietly = (/** @type {unknown} */ error) => {
    if (!(error instanceof ApiError || error instanceof FieldError)) throw error;
    if (error.faults.length === 0) finder.requestSubmit();
  };
  finder.addEventListener("input", () => {
    clearTimeout(timer);
    typed = true;
    timer = setTimeout(
      () => page.signal.aborted || settled() || !finder.checkValidity() || search(values(finder)).catch(quietly),
      typingPause,
    );
  });
  finder.addEventListener("focusout", () => {
    if (typed && !settled() && !page.signal.aborted) finder.requestSubmit();
  });
  finder.addEventListener("submit", () => {
    typed = false;
  });

  const about = `Find who was there and who said what. Times are in ${zone.replaceAll("_", " ")}.`;
  replace(
    page.root,
    heading("Archive", { about, actions: !page.server.recorder_only && tabs }),
    h("section", { class: "card", "aria-label": capital(kind) }, finder, results),
  );
  await load(values(finder)).catch((error) => {
    if (!(error instanceof FieldError || (error instanceof ApiError && error.status === 422))) throw error;
    finder.requestSubmit();
  });

  // News does not move a list that someone has paged through.
  let due = false;
  const refresh = () => {
    if (due) return;
    due = true;
    setTimeout(() => {
      due = false;
      if (!page.signal.aborted && settled() && shown.items.length <= pageSize) load(shown.filters).catch(ignoring(0, 502, 503, 504));
    }, 1000);
  };
  for (const prefix of ["recording.", "meeting.started", "meeting.ended"]) page.on(prefix, refresh);
  page.onSync(refresh);
}
