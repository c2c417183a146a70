import { api } from "../../shared/api.js";
import { ask } from "../../shared/dialog.js";
import { h, patch } from "../../shared/dom.js";
import { field, select, toggle } from "../../shared/form.js";
import { count, exactTime, sentence } from "../../shared/format.js";
import { badge, button, card, heading, notice, when } from "../../shared/ui.js";
import { keepPolled } from "../polled.js";
import { storageCard } from "./server-storage.js";

/** @import {Child} from "../../shared/dom.js" */
/** @typedef {{state: string, meetings: number, recordings: number, stop: boolean, deadline?: string}} Drain */
/** @typedef {{enabled: boolean, peers: string[], until?: string}} Trace */
/** @typedef {{time: string, direction: string, transport: string, peer: string, message: string}} Traced */

const shownMessages = 100;

/** The node of a cluster that the page is about. A load balancer would otherwise choose one for each request. */
let node = "";
const at = (/** @type {string} */ route) => (node ? `${route}?node=${encodeURIComponent(node)}` : route);

/** @param {...Child} content */
const body = (...content) => h("div", { class: "pad stack" }, content);

const askDrain = () =>
  ask(
    { title: "Drain this server?", action: "Start draining", danger: true, submit: (values) => api.post(at("/drain"), values) },
    h("p", { class: "muted" }, "New meetings and recording sessions are refused. Running ones go on, and people can still join them."),
    toggle({ name: "stop", label: "Stop the server once they are over" }),
  );

const askTrace = () =>
  ask(
    {
      title: "Trace SIP",
      action: "Start tracing",
      submit: ({ peers, duration }) => api.put(at("/trace"), { peers, duration: Number(duration) }),
    },
    field({
      name: "peers",
      label: "Peers",
      type: "lines",
      rows: 1,
      help: "Addresses or networks, with commas between them. Empty for all.",
    }),
    select({
      name: "duration",
      label: "Stop after",
      options: [
        ["600", "10 minutes"],
        ["3600", "An hour"],
        ["86400", "A day"],
      ],
    }),
  );

/**
 * @param {Drain} drain
 * @param {() => void} refresh
 */
function serviceCard({ state, meetings, recordings, stop, deadline }, refresh) {
  const serving = state === "serving";
  return card(
    ["Service", serving ? badge("In service", "good", "check") : badge(state === "drained" ? "Drained" : "Draining", "warn", "pause")],
    serving
      ? button("Drain", { onclick: () => askDrain().then(refresh) })
      : button("Back in service", { kind: "primary", onclick: () => api.delete(at("/drain")).then(refresh) }),
    body(
      h("p", null, `${count(meetings, "meeting")} and ${count(recordings, "recording")} are running here.`),
      serving && h("p", { class: "muted" }, "Drain the server before an upgrade, so that nobody is cut off."),
      !serving && notice("warn", "New meetings are refused.", stop && " The server stops once nothing runs."),
      deadline && h("p", null, "It stops at ", when(deadline), " at the latest."),
    ),
  );
}

/** @param {Traced[]} messages */
function download(messages) {
  const text = messages.map((m) => `${m.time} ${m.direction} ${m.transport} ${m.peer}\n${m.message}\n`);
  const href = URL.createObjectURL(new Blob(text, { type: "text/plain" }));
  h("a", { href, download: "sip-trace.txt" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * @param {Trace} trace
 * @param {Traced[]} messages
 * @param {() => void} refresh
 */
function traceCard({ enabled, peers, until }, messages, refresh) {
  const opened = new Set([...document.querySelectorAll(".traced[open]")].map((element) => element.getAttribute("data-key")));
  const show = (/** @type {Traced} */ { time, direction, peer, message }, /** @type {number} */ i) =>
    h(
      "details",
      { key: `${time} ${i}`, class: "traced", open: opened.has(`${time} ${i}`) },
      h(
        "summary",
        null,
        h("span", null, message.split("\n", 1)[0]),
        h("span", { class: "muted" }, ` ${direction === "sent" ? "to" : "from"} ${peer}, `, when(time, exactTime)),
      ),
      h("pre", null, message),
    );
  const about = enabled
    ? ["Tracing ", peers.join(", ") || "all peers", until && [" until ", when(until)], "."]
    : "Shows the messages that phones, trunks and recorders exchange with this server, without passwords, keys or PINs.";
  return card(
    ["SIP trace", enabled && badge("On", "accent")],
    [
      messages.length > 0 && button("Download", { icon: "download", onclick: () => download(messages) }),
      enabled
        ? button("Stop tracing", { onclick: () => api.delete(at("/trace")).then(refresh) })
        : button("Trace SIP", { onclick: () => askTrace().then(refresh) }),
    ],
    body(h("p", { class: "muted" }, about), messages.length > 0 && h("div", null, messages.map(show).slice(-shownMessages))),
  );
}

/** @param {import("../router.js").Page} page */
export default async function serverPage(page) {
  node = page.query.get("node") ?? page.server.node ?? "";
  /** @type {Child} */
  let outcome = null;
  /** @type {() => void} */
  let refresh = () => {};
  async function reload() {
    try {
      const { changed, needs_restart: waiting } = await api.post(at("/reload"));
      outcome = [
        notice("good", changed.length > 0 ? `Reloaded. Changed: ${changed.join(", ")}.` : "Reloaded. No setting changed."),
        waiting.length > 0 && notice("warn", `These need a restart: ${waiting.join(", ")}.`),
      ];
    } catch (error) {
      outcome = notice("bad", sentence(error));
    }
    refresh();
  }
  refresh = await keepPolled(page, async () => {
    const [drain, trace, traced, status] = await Promise.all(
      ["/drain", "/trace", "/trace/messages", "/status"].map((r) => api.get(at(r), { signal: page.signal })),
    );
    const which = node ? `The node ${node}.` : "The process that serves this page.";
    const again = () => refresh();
    const metrics = h("a", { href: at("/api/v1/metrics") }, "metrics");
    patch(
      page.root,
      heading("Server", { about: [which, " Prometheus can read its ", metrics, "."] }),
      serviceCard(drain, again),
      storageCard(status.counters),
      card(
        "Settings",
        button("Reload", { icon: "refresh", onclick: reload }),
        body(
          h("p", { class: "muted" }, "Reads the file of settings and the certificates again. Calls go on, and a bad file changes nothing."),
          h("div", { class: "stack", role: "status" }, outcome),
        ),
      ),
      traceCard(trace, traced.items, again),
    );
  });
}
