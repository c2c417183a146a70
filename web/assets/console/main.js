// Starts the console: signs the user in, and again whenever the session ends.

import { api, requests } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { sentence } from "../shared/format.js";
import { notice } from "../shared/ui.js";
import { listen, onSync } from "./live.js";
import { gate, setUp, signIn } from "./pages/signin.js";
import { createRouter } from "./router.js";
import { session } from "./session.js";
import { createShell } from "./shell.js";
import { applyTheme } from "./theme.js";

const app = document.getElementById("app") ?? document.body;

/**
 * Reads something that the console cannot start without, for as long as that takes.
 * @param {string} route
 */
async function insist(route) {
  for (;;) {
    try {
      return await api.get(route);
    } catch (error) {
      gate(app, "Connecting to Focus", "This page keeps trying.", h("div", { role: "status" }, notice("warn", sentence(error))));
      await new Promise((done) => setTimeout(done, 2000));
    }
  }
}

/** @param {boolean} again whether a session has just ended */
async function admit(again) {
  for (;;) {
    const { user, setup_needed } = await insist("/session");
    if (user) return user;
    const token = new URLSearchParams(location.hash.split("?")[1]).get("token");
    await (setup_needed && token ? setUp(app, token) : signIn(app, { again, setupNeeded: setup_needed }));
  }
}

/** @param {import("./types.js").User} user */
const rights = ({ username, role, rooms }) => JSON.stringify([username, role, rooms]);

async function run() {
  applyTheme();
  const first = await admit(false);
  session.user = first;
  const own = await insist("/server");
  // A cluster's recorder shows the whole console, with the address of a node that takes calls.
  const bridge = own.recorder_only && own.node && (await api.get("/server?node=focus").catch(() => null));
  const server = bridge ? { ...bridge, node: own.node } : own;
  const shell = createShell(server);
  const router = createRouter(shell, server);
  // The server ends the stream of a user whose rights have changed.
  onSync(async () => {
    const now = await api.get("/session").catch(() => null);
    if (now?.user && rights(now.user) !== rights(first)) location.reload();
  });
  for (;;) {
    const signedIn = new AbortController();
    app.replaceChildren(shell.element);
    listen(signedIn.signal);
    router.start(signedIn.signal);
    await new Promise((ended) => requests.addEventListener("unauthorized", ended, { once: true }));
    signedIn.abort();
    for (const open of document.querySelectorAll("dialog")) open.close();
    // The page is only set aside, so the same user finds a half-filled form as they left it.
    if (rights(await admit(true)) !== rights(first)) return location.reload();
  }
}

await run();
