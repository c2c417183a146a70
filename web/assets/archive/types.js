// What the API gives, as far as the archive reads it.

/** @typedef {{joined?: string, left?: string, reason?: string}} Stay */
/** @typedef {{id: string, aor: string, name: string, intervals: Stay[]}} Person */
/** @typedef {{from: string, to?: string, reason: string, participant?: string}} Gap */
/** @typedef {{label: string, kind: string, content?: string, codec: string, mix: boolean, senders: string[], sender_ids: string[]}} Track */

/**
 * @typedef {object} Recording
 * @property {string} id
 * @property {string} meeting_id
 * @property {string} room
 * @property {string} name
 * @property {string} call_id
 * @property {string} [relation]
 * @property {string} state
 * @property {string} reason
 * @property {string} recorder
 * @property {boolean} has_media
 * @property {boolean} held
 * @property {string} started
 * @property {string} [ended]
 * @property {Gap[]} gaps
 * @property {string[]} warnings
 * @property {Person[]} participants
 * @property {Track[]} tracks
 */

/**
 * @typedef {object} Meeting
 * @property {string} id
 * @property {string} room
 * @property {string} name
 * @property {string} state
 * @property {string} started
 * @property {string} [ended]
 * @property {Person[]} participants
 * @property {Recording[]} recordings
 */

/** @typedef {{from: string, to: string, offset: number, label: string, participant_id: string, aor: string, name: string}} Turn */
/** @typedef {{start: string, duration: number, from: number, to: number, levels: number[]}} Waveform */

/** @typedef {{from: number, to: number}} Span seconds from the start of the audio */

export {};
