import { api, path } from "../../shared/api.js";
import { confirm } from "../../shared/dialog.js";
import { h, patch } from "../../shared/dom.js";
import { count } from "../../shared/format.js";
import { badge, button, heading, notice, table, when } from "../../shared/ui.js";
import { keepPolled } from "../polled.js";

/**
 * @typedef {object} ClusterNode
 * @property {string} id
 * @property {string} name
 * @property {"focus" | "recorder"} role
 * @property {"starting" | "up" | "full" | "draining" | "silent" | "lost" | "left"} state
 * @property {boolean} self
 * @property {boolean} leader
 * @property {string} version
 * @property {string} sip
 * @property {string} joined
 * @property {string} seen
 * @property {number} calls
 * @property {number} meetings
 * @property {number} recordings
 * @property {number} busy
 * @property {string[]} rooms
 */

const shownRooms = 6;

const gone = (/** @type {ClusterNode} */ { state }) => state === "lost" || state === "left";

/** @param {ClusterNode} node */
function showState(node) {
  const state = {
    starting: () => badge("Starting", "warn", "clock"),
    up: () => badge("Up", "good", "check"),
    full: () => badge("Full", "warn", "alert"),
    draining: () => badge("Draining", "warn", "pause"),
    silent: () => badge("Not answering", "bad", "alert"),
    lost: () => badge("Lost", "bad", "alert"),
    left: () => badge("Stopped"),
  }[node.state];
  const away = gone(node) || node.state === "silent";
  return [state(), h("span", { class: "sub" }, away ? "Last seen " : "Since ", when(away ? node.seen : node.joined))];
}

/** @param {ClusterNode} node */
function showLoad({ role, calls, meetings, recordings, busy }) {
  const work = role === "focus" ? [count(calls, "call"), count(meetings, "meeting")] : [];
  return [
    h("div", null, [...work, count(recordings, "recording")].join(", ")),
    h(
      "span",
      { class: "sub" },
      h("meter", { value: busy, high: 0.6, optimum: 0, "aria-label": "Busy" }),
      ` ${Math.round(busy * 100)}% busy`,
    ),
  ];
}

/** @param {ClusterNode} node */
function showRooms({ rooms }) {
  if (rooms.length === 0) return h("span", { class: "muted" }, "None");
  return [
    rooms.slice(0, shownRooms).map((room, i) => [i > 0 && ", ", h("a", { href: path`#/rooms/${room}` }, room)]),
    rooms.length > shownRooms && h("span", { class: "sub" }, `and ${count(rooms.length - shownRooms, "more room")}`),
  ];
}

/**
 * @param {ClusterNode} node
 * @param {() => void} refresh
 */
function showActions(node, refresh) {
  const declare = () =>
    confirm(
      `Declare ${node.id} lost?`,
      "Make sure that its machine is off. If it still runs, its rooms will be mixed in two places.",
      "Free its rooms",
      () => api.delete(path`/nodes/${node.id}`),
    ).then(refresh);
  if (node.state === "silent") return button("Declare lost", { kind: "small danger", onclick: declare });
  return !gone(node) && button("Manage", { kind: "small", href: path`#/server?node=${node.id}`, "aria-label": `Manage ${node.id}` });
}

/** @param {import("../router.js").Page} page */
export default async function nodesPage(page) {
  /** @type {() => void} */
  let refresh = () => {};
  refresh = await keepPolled(page, async () => {
    /** @type {{items: ClusterNode[]}} */
    const { items: nodes } = await api.get("/nodes", { signal: page.signal });
    const list = table("Nodes", nodes, ({ id }) => id, {
      Node: ({ id, name, sip, role, self, leader }) => [
        h(
          "div",
          null,
          name || id,
          " ",
          role === "recorder" && badge("Recorder"),
          " ",
          leader && badge("Leader"),
          " ",
          self && badge("This one", "accent"),
        ),
        h("span", { class: "sub" }, sip ? `${id}, ${sip}` : id),
      ],
      Status: showState,
      Load: (node) => (gone(node) ? h("span", { class: "muted" }, "None") : showLoad(node)),
      Rooms: showRooms,
      Version: ({ version }) => version,
      Actions: (node) => showActions(node, () => refresh()),
    });
    patch(
      page.root,
      heading("Nodes", { about: "The servers of this cluster. A meeting runs on one of them, and can be reached through any." }),
      !nodes.some(({ role, state }) => role === "focus" && state === "up") &&
        nodes.some(({ role }) => role === "focus") &&
        notice("bad", "No node takes new meetings."),
      h("div", { class: "card" }, list),
    );
  });
}
