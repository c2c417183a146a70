import { administers, may } from "./session.js";

/** @import {IconName} from "../shared/icons.js" */
/** @import {Page} from "./router.js" */
/** @import {Role, Server} from "./types.js" */

/**
 * @typedef {object} Route
 * @property {string} path
 * @property {() => Promise<{default: (page: Page) => unknown}>} load
 * @property {Role[]} [roles] by default, only an administrator of the whole server
 * @property {boolean} [bridge] it does not exist on a server that only records
 * @property {boolean} [cluster] it does not exist on a single machine
 * @property {{label: string, icon: IconName, group?: string}} [nav] its entry in the menu
 * @property {string} [section] the path whose menu entry it belongs to, if its own does not begin with that
 */

/** @type {Role[]} */
const hosts = ["administrator", "operator"];
/** @type {Role[]} */
const readers = ["administrator", "auditor"];

/** @type {Route[]} */
export const routes = [
  { path: "/rooms", roles: hosts, bridge: true, nav: { label: "Rooms", icon: "grid" }, load: () => import("./pages/rooms.js") },
  { path: "/rooms/:number", roles: hosts, bridge: true, load: () => import("./pages/room.js") },
  { path: "/rooms/:number/settings", roles: ["administrator"], bridge: true, load: () => import("./pages/room-form.js") },
  { path: "/new/room", section: "/rooms", bridge: true, load: () => import("./pages/room-form.js") },

  { path: "/archive", roles: readers, nav: { label: "Archive", icon: "archive" }, load: () => import("../archive/search.js") },
  { path: "/archive/recordings/:id", roles: readers, load: () => import("../archive/recording.js") },
  { path: "/archive/meetings/:id", roles: readers, load: () => import("../archive/meeting.js") },

  {
    path: "/recorders",
    bridge: true,
    nav: { label: "Recorders", icon: "server", group: "Connections" },
    load: () => import("./pages/recorders.js"),
  },
  { path: "/recorders/:name", bridge: true, load: () => import("./pages/recorder-form.js") },
  { path: "/new/recorder", section: "/recorders", bridge: true, load: () => import("./pages/recorder-form.js") },
  { path: "/trunks", bridge: true, nav: { label: "Trunks", icon: "globe", group: "Connections" }, load: () => import("./pages/trunks.js") },
  { path: "/trunks/:name", bridge: true, load: () => import("./pages/trunk-form.js") },
  { path: "/new/trunk", section: "/trunks", bridge: true, load: () => import("./pages/trunk-form.js") },
  {
    path: "/accounts",
    bridge: true,
    nav: { label: "SIP accounts", icon: "phone", group: "Connections" },
    load: () => import("./pages/accounts.js"),
  },
  { path: "/webhooks", nav: { label: "Webhooks", icon: "link", group: "Connections" }, load: () => import("./pages/webhooks.js") },
  { path: "/webhooks/:name", load: async () => ({ default: (await import("./pages/webhooks.js")).deliveriesPage }) },

  { path: "/users", nav: { label: "Users", icon: "users", group: "Access" }, load: () => import("./pages/users.js") },
  { path: "/tokens", nav: { label: "API tokens", icon: "key", group: "Access" }, load: () => import("./pages/tokens.js") },
  {
    path: "/audit",
    roles: ["administrator", "auditor"],
    nav: { label: "Audit log", icon: "audit", group: "Access" },
    load: () => import("./pages/audit.js"),
  },

  { path: "/nodes", cluster: true, nav: { label: "Nodes", icon: "server", group: "System" }, load: () => import("./pages/nodes.js") },
  { path: "/server", nav: { label: "Server", icon: "settings", group: "System" }, load: () => import("./pages/server.js") },

  { path: "/profile", roles: ["administrator", "operator", "auditor"], load: () => import("./pages/profile.js") },
];

/**
 * @param {Route} route
 * @param {Server} server
 */
export function allowed(route, server) {
  if (route.cluster && !server.node) return false;
  return !(route.bridge && server.recorder_only) && (route.roles ? may(...route.roles) : administers());
}

/**
 * The routes that the user's menu lists. The first is their start page.
 * @param {Server} server
 */
export function menu(server) {
  return routes.flatMap((route) => (route.nav && allowed(route, server) ? { path: route.path, ...route.nav } : []));
}
