import { all, api, path } from "../../shared/api.js";
import { copyable } from "../../shared/copy.js";
import { ask, confirm, dialog } from "../../shared/dialog.js";
import { h, patch } from "../../shared/dom.js";
import { choice, field, toggle } from "../../shared/form.js";
import { count, exactTime, sentence } from "../../shared/format.js";
import { badge, button, card, empty, heading, table, toast, when } from "../../shared/ui.js";
import { keepPolled } from "../polled.js";
import { showRooms } from "../rights.js";

/** @import {Page} from "../router.js" */
/** @typedef {{name: string, url: string, secret?: string, events: string[], rooms: string[], enabled: boolean, pending: number, failed: number}} Webhook */
/** @typedef {{id: string, type: string, room: string, state: string, attempts: number, queued: string, due: string, problem?: string}} Delivery */

/** @type {import("../../shared/form.js").Option[]} */
const subjects = [
  ["meeting", "Meetings"],
  ["participant", "Participants"],
  ["recording", "Recordings"],
];

/** @param {Webhook} [hook] */
async function showSecret(hook) {
  const secret = hook?.secret;
  if (!secret) return;
  await dialog("The signing secret", (close) => [
    h("p", null, h("strong", null, "Copy it now. "), "It is shown only this once. The receiver needs it to check each request."),
    copyable("Secret", secret),
    h("div", { class: "row end" }, button("Done", { kind: "primary", onclick: close })),
  ]);
}

/** @param {Webhook} [hook] none for a new one */
async function edit(hook) {
  /** @type {Webhook | undefined} */
  let saved;
  // Single types of event, which the API can set, stay among the choices.
  const others = (hook?.events ?? []).filter((name) => name.includes("."));
  await ask(
    {
      title: hook ? `Edit ${hook.name}` : "New webhook",
      action: hook ? "Save changes" : "Add webhook",
      blame: { 409: "name" },
      async submit({ secret, ...values }) {
        const body = { ...values, ...(secret && { secret: null }) };
        saved = await (hook ? api.patch(path`/webhooks/${hook.name}`, body) : api.post("/webhooks", body));
      },
    },
    !hook && field({ name: "name", label: "Name", required: true, help: "Letters, digits and hyphens, such as billing." }),
    field({ name: "url", label: "Address", required: true, value: hook?.url, placeholder: "https://example.com/hooks/focus" }),
    choice({
      name: "events",
      label: "Events",
      options: [...subjects, ...others.map((name) => /** @type {[string, string]} */ ([name, name]))],
      value: hook?.events ?? [],
      help: "With none ticked, all are sent.",
    }),
    field({ name: "rooms", label: "Limit to rooms", type: "lines", rows: 1, value: hook?.rooms.join(", "), help: "Empty for every room." }),
    toggle({ name: "enabled", label: "Send events", checked: hook?.enabled ?? true }),
    hook && toggle({ name: "secret", label: "Make a new secret", help: "The old one stops working at once." }),
  );
  await showSecret(saved);
}

/** @param {Webhook} hook */
async function test({ name }) {
  const { delivered, problem } = await api.post(path`/webhooks/${name}/test`);
  if (delivered) toast(`${name} took the test event.`);
  else toast(`${name} did not take the test event. ${sentence(problem)}`, "bad");
}

/** @param {Webhook} hook */
function showState({ enabled, pending, failed }) {
  if (!enabled) return badge("Off");
  if (pending + failed === 0) return badge("Up to date", "good", "check");
  return [pending > 0 && badge(`${pending} waiting`, "warn", "clock"), " ", failed > 0 && badge(`${failed} given up`, "bad", "alert")];
}

/** @param {Delivery} delivery */
function showOutcome({ state, attempts, due, problem }) {
  if (state === "delivered") return badge("Delivered", "good", "check");
  const next = state === "pending" && attempts > 0 && [" Next attempt at ", when(due, exactTime), "."];
  const label = state === "failed" ? badge("Given up", "bad", "alert") : badge("Waiting", "warn", "clock");
  return [label, problem && h("span", { class: "sub" }, sentence(problem), next)];
}

/** @param {Page} page */
export default async function webhooksPage(page) {
  const create = () => button("New webhook", { icon: "plus", kind: "primary", onclick: () => edit().then(refresh) });
  const advice = "Add one to tell another system when meetings start, people come and go, and recordings are ready.";
  /** @type {() => void} */
  const refresh = await keepPolled(page, async () => {
    /** @type {Webhook[]} */
    const hooks = await all("/webhooks", {}, { signal: page.signal });
    const list = table("Webhooks", hooks, ({ name }) => name, {
      Webhook: ({ name, url }) => [h("a", { href: path`#/webhooks/${name}` }, name), h("span", { class: "sub" }, url)],
      Events: ({ events }) => events.join(", ") || h("span", { class: "muted" }, "All"),
      Rooms: ({ rooms }) => showRooms({ role: "operator", rooms }),
      State: showState,
      Actions: (hook) => [
        button("Edit", { kind: "small", "aria-label": `Edit ${hook.name}`, onclick: () => edit(hook).then(refresh) }),
        button("Test", { kind: "small", "aria-label": `Test ${hook.name}`, onclick: () => test(hook) }),
      ],
    });
    patch(
      page.root,
      heading("Webhooks", { about: "Signed requests that tell other systems what happens here.", actions: hooks.length > 0 && create() }),
      h("div", { class: "card" }, hooks.length > 0 ? list : empty("link", "No webhooks yet", advice, create())),
    );
  });
}

/** @param {Page} page */
export async function deliveriesPage(page) {
  const route = path`/webhooks/${page.params.name ?? ""}`;
  const remove = (/** @type {Webhook} */ { name, pending }) =>
    confirm(`Delete ${name}?`, `It gets no more events, nor the ${count(pending, "event")} waiting for it.`, "Delete webhook", async () => {
      await api.delete(route);
      location.hash = "#/webhooks";
    });
  /** @type {() => void} */
  const refresh = await keepPolled(page, async () => {
    /** @type {[Webhook, {items: Delivery[]}]} */
    const [hook, { items }] = await Promise.all([
      api.get(route, { signal: page.signal }),
      api.get(`${route}/deliveries`, { signal: page.signal }),
    ]);
    const list = table("Deliveries", items, ({ id }) => id, {
      Event: ({ type, room }) => [type, room && h("span", { class: "sub" }, `Room ${room}`)],
      Outcome: showOutcome,
      Attempts: ({ attempts }) => String(attempts),
      Queued: ({ queued }) => when(queued),
    });
    const retry = hook.pending + hook.failed > 0 && button("Retry now", { onclick: () => api.post(`${route}/retry`).then(refresh) });
    const actions = [
      button("Edit", { onclick: () => edit(hook).then(refresh) }),
      button("Test", { onclick: () => test(hook) }),
      button("Delete", { kind: "danger", onclick: () => remove(hook) }),
    ];
    patch(
      page.root,
      heading(hook.name, { about: hook.url, back: ["Webhooks", "#/webhooks"], actions }),
      card(
        ["Latest events", showState(hook)],
        retry,
        items.length > 0 ? list : empty("clock", "No events lately", "Those that were delivered are listed for a day."),
      ),
    );
  });
}
