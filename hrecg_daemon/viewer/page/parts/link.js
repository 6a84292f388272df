// The page's two ways to the viewer: a feed of messages, and commands.

const STALE_MS = 1200;
export const CHECK_MS = 100;
const RECONNECT_MS = 1000;
const GIVE_UP_MS = 5000;
export const VIEWER_LOST =
  "NO CONNECTION. The viewer (hrecg view) does not answer. If it runs, reload this page.";
const MEASURING = "MEASURING IMPEDANCE. There is no ECG for a few seconds.";
/** The query that `address` adds to every address of this page, such as `blind`. */
export const standingQuery = {};

/** For JSON.parse: turns each { float32: base64 } of viewer/feed.py into a Float32Array. */
function withArrays(_key, value) {
  if (typeof value?.float32 !== "string") return value;
  const text = atob(value.float32);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Float32Array(bytes.buffer);
}

export function address(path, query) {
  const given = Object.entries({ ...standingQuery, ...query }).filter(([, value]) => value);
  return `${path}?${new URLSearchParams(given)}`;
}

/** A command got no reply, so it may or may not have been carried out. */
export class Unanswered extends Error {}

/**
 * Sends a command to a unit, or with no unit to the reading room. It rejects with a sentence to
 * show. Once `signal` is aborted, no reply comes.
 */
export async function command(unit, name, values = {}, signal = undefined) {
  const request = { method: "POST", body: JSON.stringify(values), signal };
  const response = await fetch(address(`/command/${name}`, { unit }), request).catch(() => null);
  const text = await response?.text().catch(() => null);
  signal?.throwIfAborted();
  if (text == null) throw new Unanswered(VIEWER_LOST);
  if (!response.ok) throw new Error(text);
  const reply = JSON.parse(text, withArrays);
  if (!reply.ok) throw reply.unanswered ? new Unanswered(reply.error) : new Error(reply.error);
  return reply;
}

/** Calls `take(endpoint, topic, message)` for each message, and reconnects by itself. */
export class Feed {
  #heardAt = performance.now();
  #refusal = "";

  constructor(query, take) {
    this.#connect(address(`${location.origin.replace("http", "ws")}/live`, query), take);
  }

  /** Why nothing comes, or "". The viewer sends a batch many times a second, even an empty one. */
  get lost() {
    return performance.now() - this.#heardAt > STALE_MS ? this.#refusal || VIEWER_LOST : "";
  }

  /** A socket that is refused is not told why, but a plain request is. */
  async #askWhy() {
    const response = await fetch("/admission").catch(() => null);
    this.#refusal = response && !response.ok ? await response.text() : "";
  }

  #connect(url, take) {
    const socket = new WebSocket(url);
    let timer;
    const retryAfter = (delayMs) => {
      clearTimeout(timer);
      timer = setTimeout(() => {
        socket.onclose = socket.onmessage = null;
        socket.close();
        this.#connect(url, take);
      }, delayMs);
    };
    retryAfter(GIVE_UP_MS);
    socket.onclose = () => {
      retryAfter(RECONNECT_MS);
      this.#askWhy();
    };
    socket.onmessage = ({ data }) => {
      this.#heardAt = performance.now();
      retryAfter(GIVE_UP_MS);
      for (const item of JSON.parse(data, withArrays)) take(...item);
      socket.send("next");
    };
  }
}

/** The latest of each of a unit's messages, and whether they can be believed. */
export class Unit {
  link = {};
  status = null;
  average = null;
  result = null;
  phase_average = null;
  /** What became of the last study: see viewer/last_study.py. */
  notice = null;
  /** The viewer's role on the unit. The last that was known is kept while the link is down. */
  role = null;
  /** The presenter's words for the series so far. */
  presentation = null;
  /** The rows of each series, by its name. */
  series = {};
  #signalAt = -Infinity;
  #openedAt = performance.now();

  /** Keeps a message in the field that has its topic's name. Samples only renew the alarm's timer. */
  take(topic, message) {
    if (topic === "samples") {
      const lost = message.lost.reduce((sum, [, count]) => sum + count, 0);
      if (lost < message.count) this.#signalAt = performance.now();
    } else if (Array.isArray(message)) {
      this.series[topic] = message;
    } else if (topic in this) {
      this[topic] = message;
    }
    this.role = this.link.role ?? this.role;
  }

  get name() {
    return this.status?.unit ?? this.link.name ?? "";
  }

  /** The leads that carry no signal. */
  get deadLeads() {
    return this.status ? [...this.status.lead_off, ...this.status.saturated] : [];
  }

  /** Why what is shown is old, or "". It rests on good samples reaching this very page. */
  alarm(feed) {
    const now = performance.now();
    if (feed.lost) return feed.lost;
    if (now - this.#signalAt < STALE_MS) return "";
    if (this.status?.stopping) return "UNIT STOPPED. It was shut down, or its signal has ended.";
    if (this.link.problem) return `UNIT LOST. ${this.link.problem}`;
    if (this.status?.measuring_impedance) return MEASURING;
    if (now - this.#openedAt < STALE_MS) return "";
    return this.status ? "NO SIGNAL. What is shown is old." : "NO SIGNAL. Waiting for the unit.";
  }
}
