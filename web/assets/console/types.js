// What the API gives, as far as the console reads it. /api/v1/openapi.json has the rest.

/** @typedef {"administrator" | "operator" | "auditor"} Role */
/** @typedef {{username: string, name: string, role: Role, rooms: string[], created: string, last_sign_in?: string}} User */
/** @typedef {{id: string, name: string, role: Role, rooms: string[], created: string, last_used?: string, expires?: string}} Token */

/**
 * @typedef {object} Server
 * @property {string} version
 * @property {string} sip
 * @property {string} sips
 * @property {string} public_url
 * @property {boolean} guest_links_secure
 * @property {string} lobby
 * @property {boolean} recorder_only
 * @property {string} [node]
 * @property {number} retention_days
 */

/**
 * @typedef {object} Room
 * @property {string} number
 * @property {string} name
 * @property {boolean} has_pin
 * @property {boolean} has_moderator_pin
 * @property {boolean} guest_link
 * @property {boolean} quiet
 * @property {boolean} wait_for_moderator
 * @property {boolean} end_with_moderator
 * @property {boolean} join_muted
 * @property {number} max_participants
 * @property {boolean} audio_only
 * @property {string} layout
 * @property {Policy} recording
 */

/**
 * @typedef {object} Policy
 * @property {boolean} auto
 * @property {boolean} required
 * @property {boolean} persistent
 * @property {string[]} recorders
 * @property {string} strategy
 * @property {string} mode
 * @property {string} indication
 * @property {boolean} honor_preferences
 * @property {string} who_may_record
 * @property {number} retention_days
 */

/**
 * @typedef {object} Participant
 * @property {string} id
 * @property {string} aor
 * @property {string} name
 * @property {string} joined
 * @property {boolean} moderator
 * @property {boolean} waiting
 * @property {boolean} muted
 * @property {boolean} deafened
 * @property {boolean} hand_raised
 * @property {number} volume
 * @property {boolean} held
 * @property {boolean} talking
 * @property {boolean} video
 * @property {string} codec
 * @property {boolean} encrypted
 * @property {number} [loss]
 * @property {number} [jitter_ms]
 * @property {number} [round_trip_ms]
 */

/**
 * @typedef {object} Meeting a running one
 * @property {string} id
 * @property {string} room
 * @property {string} name
 * @property {string} started
 * @property {boolean} locked
 * @property {string} layout
 * @property {string} pinned
 * @property {Participant[]} participants
 */

/**
 * @typedef {object} Recording
 * @property {string} id
 * @property {string} meeting_id
 * @property {string} room
 * @property {"starting" | "recording" | "paused" | "complete" | "interrupted" | "failed"} state
 * @property {string} reason
 * @property {string} recorder
 * @property {string} mode
 * @property {string} started
 * @property {string} [ended]
 * @property {string[]} warnings
 * @property {{from: string, to?: string, reason: string, participant?: string}[]} gaps
 */

/** @typedef {{state: "up" | "down" | "unknown", reason?: string, checked?: string, round_trip_ms?: number}} Health */

/**
 * @typedef {object} Recorder
 * @property {string} name
 * @property {string} uri
 * @property {string} username
 * @property {boolean} protected
 * @property {boolean} srtp
 * @property {boolean} avpf
 * @property {boolean} legacy_content_type
 * @property {boolean} snapshots_only
 * @property {string[]} withhold
 * @property {string[]} warnings
 * @property {Health} [health]
 */

/**
 * @typedef {object} Trunk
 * @property {string} name
 * @property {boolean} enabled
 * @property {string} uri
 * @property {string} proxy
 * @property {string} username
 * @property {string} auth_username
 * @property {boolean} register
 * @property {number} expires
 * @property {string[]} networks
 * @property {string} country_code
 * @property {string} national_prefix
 * @property {string} international_prefix
 * @property {Record<string, string>} numbers
 * @property {string} room
 * @property {string[]} allow
 * @property {string[]} deny
 * @property {number} priority
 * @property {string} dial_format
 * @property {string} caller_id
 * @property {{state: "off" | "registering" | "registered" | "failed", reason?: string, since?: string}} registration
 */

/** @typedef {{username: string, name: string, watcher: boolean, algorithm: string, phones: {source: string, transport: string, user_agent: string}[]}} Account */

export {};
