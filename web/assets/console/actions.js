// The audit log's actions in words.

import { capital } from "../shared/format.js";

/** @type {import("../shared/form.js").Option[]} */
export const subjects = [
  ["session", "Signing in"],
  ["recording", "Recordings"],
  ["recording.played", "Recordings played"],
  ["recording.downloaded", "Recordings downloaded"],
  ["recording.deleted", "Recordings deleted"],
  ["recording.exported", "Recordings exported"],
  ["recording.held", "Legal holds placed"],
  ["recording.released", "Legal holds released"],
  ["meeting", "Meetings"],
  ["participant", "Participants"],
  ["room", "Rooms"],
  ["recorder", "Recorders"],
  ["trunk", "Trunks"],
  ["account", "SIP accounts"],
  ["user", "Users"],
  ["token", "API tokens"],
  ["webhook", "Webhooks"],
  ["server", "The server"],
  ["archive", "Backups and restores"],
];

/** Those that do not read well as "Verb a subject". */
const irregular = new Map([
  ["session.signed_in", "Signed in"],
  ["session.signed_out", "Signed out"],
  ["session.set_up", "Set up the administrator"],
  ["session.password_changed", "Changed their password"],
  ["meeting.muted", "Muted everyone"],
  ["meeting.unmuted", "Unmuted everyone"],
  ["meeting.file_played", "Played a file to a meeting"],
  ["meeting.downloaded", "Downloaded attendance"],
  ["participant.dialled", "Dialled out"],
  ["participant.moved_in", "Moved a participant in"],
  ["participant.kicked", "Removed a participant"],
  ["server.drained", "Began a drain"],
  ["server.drain_cancelled", "Cancelled a drain"],
  ["server.node_declared_lost", "Declared a node lost"],
  ["server.key_rotated", "Rotated the master key"],
  ["server.public_key_downloaded", "Downloaded the public key"],
  ["recording.verified", "Verified a recording"],
  ["server.reloaded", "Reloaded the settings"],
  ["server.trace_started", "Started a SIP trace"],
  ["server.trace_stopped", "Stopped a SIP trace"],
  ["recording.invited", "Invited a recording client"],
  ["recording.held", "Placed a legal hold"],
  ["recording.released", "Released a legal hold"],
  ["archive.backed_up", "Made a backup"],
  ["archive.found_ahead", "Found recordings that the database had lost"],
  ["archive.moved", "Moved the data into a cluster"],
  ["archive.restored", "Restored a backup"],
  ["audit.trimmed", "Removed old audit entries"],
]);

/** @param {string} action such as room.changed */
export function actionLabel(action) {
  const [subject, verb] = action.replaceAll("_", " ").split(".");
  return irregular.get(action) ?? (verb ? `${capital(verb)} a ${subject === "account" ? "SIP account" : subject}` : action);
}
