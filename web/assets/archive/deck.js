// Plays a recording's sound or video, and changes between them without losing the place.

import { base, path } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { seconds } from "../shared/format.js";

/** WAV needs no encoding and seeks at once, but holds only about twelve hours. */
const longestWAV = 10 * 3600;
const mostDrift = 0.25;

/** Sends `change` whenever the place or the state changes, and `failure` if the media cannot be played. */
export class Deck extends EventTarget {
  audio = h("audio", { preload: "metadata" });
  video = h("video", { preload: "metadata", playsinline: true, "aria-label": "The recording’s picture" });
  /** @type {string[]} the only tracks to be heard, if any */
  solo = [];
  pictured = false;
  playing = false;
  rate = 1;
  #time = 0;
  #version = 0;
  /** A seek to #time waits for the one under way. */
  #queued = false;

  /**
   * @param {import("./types.js").Recording} recording
   * @param {AbortSignal} signal
   */
  constructor(recording, signal) {
    super();
    this.route = base + path`/recordings/${recording.id}`;
    this.format = seconds(recording.started, recording.ended) > longestWAV ? "ogg" : "wav";
    for (const media of [this.audio, this.video]) {
      for (const type of ["timeupdate", "durationchange", "waiting", "playing", "canplay", "seeked", "play", "pause"]) {
        media.addEventListener(type, () => this.#hear(media, type), { signal });
      }
      media.addEventListener("error", () => this.dispatchEvent(new CustomEvent("failure", { detail: media })), { signal });
    }
    signal.addEventListener("abort", () => {
      for (const media of [this.audio, this.video]) this.#load(media, "");
    });
  }

  /** The element that is heard, and that the other follows. */
  get lead() {
    return this.pictured && this.solo.length === 0 ? this.video : this.audio;
  }

  get #used() {
    return this.pictured && this.lead === this.audio ? [this.audio, this.video] : [this.lead];
  }

  get time() {
    return this.lead.readyState > 0 && !this.#queued ? this.lead.currentTime : this.#time;
  }

  get waiting() {
    return this.playing && this.lead.readyState < HTMLMediaElement.HAVE_FUTURE_DATA;
  }

  /** @param {number} time */
  seek(time) {
    this.#time = Math.max(0, time);
    // One at a time: a held key or a drag would abort request after request, and the element may never settle.
    this.#queued = this.lead.readyState > 0 && this.lead.seeking;
    if (!this.#queued) for (const media of this.#used) media.currentTime = this.#time;
    this.#changed();
  }

  /** @param {boolean} playing */
  play(playing = true) {
    if (playing && this.lead.ended) this.seek(0);
    this.playing = playing;
    this.#drive();
  }

  /** @param {number} rate */
  setRate(rate) {
    this.rate = rate;
    this.#drive();
  }

  /**
   * Chooses what to play. With `fresh` it is fetched anew, after a failure or because it has grown.
   * @param {{solo?: string[], pictured?: boolean, fresh?: boolean}} choice
   */
  choose({ solo = this.solo, pictured = this.pictured, fresh = false }) {
    this.#time = this.time;
    Object.assign(this, { solo, pictured });
    if (fresh) this.#version++;
    const version = ["v", String(this.#version)];
    const sound = new URLSearchParams([["format", this.format], ...solo.map((label) => ["track", label]), version]);
    this.video.muted = solo.length > 0;
    this.#load(this.video, pictured ? `${this.route}/video?${new URLSearchParams([version])}` : "");
    this.#load(this.audio, this.lead === this.audio ? `${this.route}/audio?${sound}` : "");
    this.#drive();
  }

  /**
   * @param {HTMLMediaElement} media
   * @param {string} url empty to end its requests
   */
  #load(media, url) {
    if ((media.getAttribute("src") ?? "") === url) return;
    if (url) media.src = url;
    else media.removeAttribute("src");
    media.load();
    if (url && this.#time > 0) media.currentTime = this.#time;
  }

  #drive() {
    for (const media of this.#used) {
      media.defaultPlaybackRate = media.playbackRate = this.rate;
      // A refusal to play is also an `error` or a `pause`, or only means that the source changed.
      if (this.playing) media.play().catch((error) => error.name === "NotAllowedError" && this.play(false));
      else media.pause();
    }
    this.#changed();
  }

  /**
   * @param {HTMLMediaElement} media
   * @param {string} type
   */
  #hear(media, type) {
    if (media !== this.lead || media.readyState === 0) return;
    if (!this.#queued) this.#time = media.currentTime;
    else if (!media.seeking) this.seek(this.#time);
    // The end, a headset's button and the system's own controls all arrive this way.
    if ((type === "play" || type === "pause") && this.playing === media.paused) {
      this.playing = !media.paused;
      this.#drive();
    }
    const { video } = this;
    const adrift = Math.abs(video.currentTime - media.currentTime) > mostDrift * Math.max(this.rate, 1);
    if (this.pictured && media !== video && video.readyState > 2 && !video.seeking && adrift) video.currentTime = media.currentTime;
    this.#changed();
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}
