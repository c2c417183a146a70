import { all, api, path } from "../../shared/api.js";
import { confirm } from "../../shared/dialog.js";
import { h, patch, replace } from "../../shared/dom.js";
import { choice, custom, field, toggle } from "../../shared/form.js";
import { badge, button, heading, toast } from "../../shared/ui.js";
import { linkWarning } from "../meeting/invite.js";
import { go } from "../router.js";
import { administers } from "../session.js";
import { columns, secret, section, settings } from "../settings.js";
import { layouts, modes, roomName } from "../words.js";
import { retentionSection, saveRetention } from "./room-retention.js";

/** @import {Policy, Recorder, Room, Server} from "../types.js" */

/** @type {Room} */
const blank = {
  number: "",
  name: "",
  has_pin: false,
  has_moderator_pin: false,
  guest_link: true,
  quiet: false,
  wait_for_moderator: false,
  end_with_moderator: false,
  join_muted: false,
  max_participants: 0,
  audio_only: false,
  layout: "grid",
  recording: {
    auto: false,
    required: false,
    persistent: false,
    recorders: ["builtin"],
    strategy: "failover",
    mode: "mixed",
    indication: "announce",
    honor_preferences: false,
    who_may_record: "moderators",
    retention_days: 0,
  },
};

/**
 * @param {Room} room
 * @param {Server} server
 */
function entrySection(room, server) {
  const pin = { inputmode: "numeric" };
  return section(
    "Who can join",
    "Phones and browser guests follow the same rules. PINs are never shown again, so note them down.",
    columns(
      secret({
        ...pin,
        name: "pin",
        label: "PIN",
        isSet: room.has_pin,
        removal: "Remove the PIN",
        help: "Up to 16 digits, typed before joining. Without one, anyone who reaches the room gets in.",
      }),
      secret({
        ...pin,
        name: "moderator_pin",
        label: "Moderator PIN",
        isSet: room.has_moderator_pin,
        removal: "Remove the moderator PIN",
        help: "Whoever types this one can lock the meeting and mute everyone from their keypad.",
      }),
    ),
    toggle({
      name: "guest_link",
      label: "Guest link",
      checked: room.guest_link,
      help: "People can join from a browser, with nothing to install.",
    }),
    linkWarning(server),
    toggle({
      name: "wait_for_moderator",
      label: "Waiting room",
      checked: room.wait_for_moderator,
      help: "Callers wait, unheard, until a moderator is in or you admit them from this console.",
    }),
    field({
      name: "max_participants",
      label: "Size limit",
      type: "number",
      class: "short",
      min: 0,
      placeholder: "No limit",
      value: room.max_participants || "",
      help: "Further callers are told that the meeting is full. Moderators always get in.",
    }),
  );
}

/** @param {Room} room */
function meetingSection(room) {
  return section(
    "In the meeting",
    "What people hear and see.",
    toggle({
      name: "join_muted",
      label: "Join muted",
      checked: room.join_muted,
      help: "Everyone but moderators starts muted, and can press *1 to speak. Good for large calls.",
    }),
    toggle({
      name: "quiet",
      label: "Quiet",
      checked: room.quiet,
      help: "No sounds when people join or leave, and no music for a caller who is alone.",
    }),
    toggle({
      name: "end_with_moderator",
      label: "End with the moderator",
      checked: room.end_with_moderator,
      help: "Everyone is disconnected when the last moderator leaves.",
    }),
    toggle({
      name: "audio_only",
      label: "Audio only",
      checked: room.audio_only,
      help: "Cameras and shared screens are declined, which saves bandwidth and processor time.",
    }),
    choice({
      name: "layout",
      label: "Video layout",
      options: layouts,
      value: room.layout,
      help: "The picture that a meeting starts with. You can change it while the meeting runs.",
    }),
  );
}

/** @param {Policy} policy */
function recordingSection(policy) {
  return section(
    "Recording",
    "When meetings are recorded, and how callers are told.",
    toggle({
      name: "recording.auto",
      label: "Record automatically",
      checked: policy.auto,
      help: "Every meeting is recorded from its first caller.",
    }),
    toggle({
      name: "recording.required",
      label: "Require recording",
      checked: policy.required,
      help: "Records automatically, and nobody is heard while no recorder is receiving. For calls that must never go unrecorded.",
    }),
    choice({ name: "recording.mode", label: "Streams", options: modes, value: policy.mode }),
    choice({
      name: "recording.indication",
      label: "Notice to callers",
      value: policy.indication,
      options: [
        ["announce", "Announcement", "Spoken at each change."],
        ["tone", "Tone", "A beep every 15 seconds."],
        ["none", "None", "Check that the law allows this."],
      ],
      help: "For phones that cannot show that they are being recorded. The others are always told.",
    }),
    choice({
      name: "recording.who_may_record",
      label: "Who can start a recording from a phone",
      value: policy.who_may_record,
      options: [
        ["moderators", "Moderators", "Everyone, if there is no moderator PIN."],
        ["anyone", "Anyone", "Every participant, with *7."],
        ["nobody", "Nobody", "Only this console and the API."],
      ],
    }),
    toggle({
      name: "recording.honor_preferences",
      label: "Follow phones’ recording preferences",
      checked: policy.honor_preferences,
      help: "A phone can ask to start, pause or stop the recording, for example while card details are read out.",
    }),
  );
}

/**
 * The recorders that a room uses, in an order that can be changed.
 * @param {string[]} initial
 * @param {Recorder[]} recorders
 */
function recorderOrder(initial, recorders) {
  const order = [...new Set([...initial, ...recorders.map(({ name }) => name)])];
  const chosen = new Set(initial);
  const list = h("ol", { class: "order" });
  /** @type {(name: string, i: number) => HTMLElement} */
  const item = (name, i) => {
    const move = () => {
      order.splice(i, 1);
      order.splice(i === 0 ? 1 : i - 1, 0, name);
      draw();
    };
    const onchange = () => chosen.delete(name) || chosen.add(name);
    return h(
      "li",
      { key: name },
      h("label", { class: "check grow" }, h("input", { type: "checkbox", checked: initial.includes(name), onchange }), name),
      recorders.some((one) => one.name === name && one.warnings.length > 0) && badge("Unprotected", "warn", "alert"),
      order.length > 1 &&
        button(`Move ${name} ${i === 0 ? "down" : "up"}`, { icon: i === 0 ? "down" : "up", kind: "quiet small icon-only", onclick: move }),
    );
  };
  const draw = () => patch(list, order.map(item));
  draw();
  return custom(
    { name: "recording.recorders", label: "Recorders", help: "“builtin” keeps recordings in this server’s archive." },
    ({ described, notes }) => h("fieldset", { class: "field", ...described }, h("legend", null, "Recorders"), list, notes),
    () => order.filter((name) => chosen.has(name)),
  );
}

/**
 * @param {Policy} policy
 * @param {Recorder[]} recorders
 */
function recorderSection(policy, recorders) {
  return section(
    "Where recordings go",
    "Meetings are sent to these recorders by SIPREC.",
    recorderOrder(policy.recorders, recorders),
    choice({
      name: "recording.strategy",
      label: "With several recorders",
      value: policy.strategy,
      options: [
        ["failover", "Fail over", "Use the first one that works, from the top."],
        ["parallel", "All at once", "Each one gets its own copy."],
      ],
    }),
    toggle({
      name: "recording.persistent",
      label: "Keep the recorder connected",
      checked: policy.persistent,
      help: "Records automatically, on a session that stays up between meetings. Some recorders expect this.",
    }),
  );
}

/** @param {Room} room */
function deleteRoom(room) {
  return confirm(
    `Delete ${roomName(room)}?`,
    "New calls to it will be refused. A running meeting goes on, and its recordings stay in the archive.",
    "Delete room",
    async () => {
      await api.delete(path`/rooms/${room.number}`);
      toast(`${roomName(room)} is deleted.`);
      go("/rooms");
    },
  );
}

/** @param {import("../router.js").Page} page */
export default async function roomForm({ root, params: { number }, server, signal }) {
  /** @type {[Room, Recorder[]]} */
  const [room, recorders] = await Promise.all([
    number ? api.get(path`/rooms/${number}`, { signal }) : blank,
    all("/recorders", {}, { signal }),
  ]);
  const back = number ? path`#/rooms/${number}` : "#/rooms";
  replace(
    root,
    heading(number ? `Settings of ${roomName(room)}` : "New room", {
      back: [number ? `Room ${number}` : "Rooms", back],
      about: number
        ? "A meeting that is running keeps the settings that it started with."
        : "Only the number is needed. Everything else can be changed later.",
    }),
    settings(
      {
        action: number ? "Save changes" : "Create room",
        cancel: back,
        blame: { 409: "number" },
        remove: number && administers() && button("Delete", { icon: "trash", kind: "danger", onclick: () => deleteRoom(room) }),
        save: ({ recording }, changed) =>
          saveRetention(number ? room.recording.retention_days : undefined, recording.retention_days, server, async () => {
            const saved = await (number ? api.patch(path`/rooms/${number}`, changed) : api.post("/rooms", changed));
            toast(`${roomName(saved)} is ${number ? "saved" : "ready"}.`);
            go(path`/rooms/${saved.number}`);
          }),
      },
      section(
        "Name and number",
        "How people find the room.",
        columns(
          field({
            name: "number",
            label: "Number",
            value: room.number,
            required: true,
            readonly: Boolean(number),
            help: "What people dial, such as 2001 or sales. It cannot be changed later.",
          }),
          field({ name: "name", label: "Name", value: room.name, help: "Shown to guests, here and in the archive." }),
        ),
      ),
      entrySection(room, server),
      meetingSection(room),
      recordingSection(room.recording),
      recorderSection(room.recording, recorders),
      retentionSection(room.recording, server),
    ),
  );
}
