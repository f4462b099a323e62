/**
 * Requests to a board's updater, and its replies. This does no I/O: each wait is a generator's `yield`, after
 * which its driver calls it again within a few tens of milliseconds.
 *
 * - A reply counts only if it has the latest token, so it tells of a board that has seen all earlier requests.
 * - A reply may be lost, so a question is asked again once the link has delivered it and nothing came back.
 *   Early in a session, while WDP's age is in doubt, replies are dropped; so it is also asked again when that ends.
 */
import type { LinkTiming } from "../../../shared/path/timing.js";
import { describeProblem } from "../../../shared/session/describe.js";
import type { LinkStatus } from "../../../shared/types.js";
import { type Answer, type Request, Text, Update } from "../../../shared/updates/wire.js";

/** What the board itself may take over a request. */
const REPLY_MS = 500;
/** What is queued may take this many times its usual time. */
const SLOWNESS = 3;
/** On a link that loses half of all replies, so many are lost in a row once in 65,000 times. */
const MAX_UNANSWERED = 16;
/** Enough to keep any radio busy, and little to waste when a request is refused. */
const MAX_QUEUED_BYTES = 1536;
const TOKENS = 100;

export type Steps<T> = Generator<void, T, void>;

export interface UpdateLink {
  sendGdp(payload: Uint8Array): boolean;
  status(): LinkStatus;
  timing(): LinkTiming;
  nowMs(): number;
}

export interface Reply {
  answer: Answer;
  running: string;
  more: unknown[];
  /** One character a byte. */
  text: string;
}

export class UpdateClient {
  /** The build that last answered. */
  running: string | undefined;
  /** The first reply to the latest token. */
  reply: Reply | undefined;
  private token = 0;
  private upMs: number;
  private stalledMs = 0;

  /** `linkTimeoutMs`: how long the link may stay down. */
  constructor(
    readonly link: UpdateLink,
    public linkTimeoutMs: number,
  ) {
    this.upMs = link.nowMs();
  }

  /** Takes any WDP message. */
  take(channel: number, payload: Uint8Array): void {
    const message = Buffer.from(payload).toString("latin1");
    const end = message.indexOf("\n");
    if (channel !== Update.Channel || !message.startsWith(Text.Prefix) || end < 0) return;
    try {
      const [token, answer, running, ...more] = JSON.parse(message.slice(Text.Prefix.length, end));
      this.running = String(running);
      if (token === this.token)
        this.reply ??= { answer, running: this.running, more, text: message.slice(end + 1) };
    } catch {
      // An app's own message may start the same way.
    }
  }

  /** Forgets all that was asked so far. */
  beginRound(): void {
    this.token = (this.token + 1) % TOKENS;
    this.reply = undefined;
  }

  /** The bytes of a request. */
  encode(kind: Request, values: number[], bytes = ""): Uint8Array {
    return Buffer.from(`${Text.Prefix}${JSON.stringify([kind, this.token, ...values])}\n${bytes}`, "latin1");
  }

  /** False if the link has enough to send for now. */
  offer(request: Uint8Array): boolean {
    return this.link.status().backlogBytes < MAX_QUEUED_BYTES && this.link.sendGdp(request);
  }

  *ask(kind: Request, ...values: number[]): Steps<Reply> {
    this.beginRound();
    for (let asked = 0; asked < MAX_UNANSWERED; asked++) {
      while (!this.offer(this.encode(kind, values))) yield* this.wait();
      const reply = yield* this.awaitReply();
      if (reply) return reply;
    }
    throw new Error(
      'the aircraft is connected, but its app takes no updates; flash it once by cable with "kiteline flash --updates"',
    );
  }

  /** Nothing, if all that was sent has arrived and no reply followed. */
  *awaitReply(onWait?: () => void): Steps<Reply | undefined> {
    let quietMs = this.link.nowMs();
    let isDelivered = false;
    let wasInDoubt = false;
    while (!this.reply) {
      const { state, backlogBytes, wdpInDoubt } = this.link.status();
      // What joins the backlog later is the station's own.
      isDelivered ||= backlogBytes === 0;
      wasInDoubt ||= wdpInDoubt;
      if (state !== "up" || !isDelivered) quietMs = this.link.nowMs();
      else if (wasInDoubt && !wdpInDoubt) return undefined;
      else if (this.link.nowMs() > quietMs + REPLY_MS + this.link.timing().downMs(Update.ReplyBytes))
        return undefined;
      onWait?.();
      yield* this.wait();
    }
    return this.reply;
  }

  *pause(durationMs: number): Steps<void> {
    for (const endMs = this.link.nowMs() + durationMs; this.link.nowMs() < endMs; ) yield* this.wait();
  }

  /** Throws once the link has been down for too long, or has carried nothing of what waits for it. */
  *wait(): Steps<void> {
    const queuedBytes = this.link.status().backlogBytes;
    const startMs = this.link.nowMs();
    yield;
    const { state, problem, otherAircraft, backlogBytes } = this.link.status();
    const nowMs = this.link.nowMs();
    if (state === "up" && !problem) this.upMs = nowMs;
    if (queuedBytes === 0 || backlogBytes < queuedBytes) this.stalledMs = 0;
    else if (state === "up") this.stalledMs += nowMs - startMs;
    if (this.stalledMs > Math.max(this.linkTimeoutMs, SLOWNESS * this.link.timing().upMs(backlogBytes))) {
      throw new Error(
        `the aircraft is heard, but nothing has reached it for ${Math.round(this.stalledMs / 1000)} s; if the radio swallows some bytes, give --avoid-bytes here and avoidBytes in the app`,
      );
    }
    if (nowMs - this.upMs <= this.linkTimeoutMs) return;
    const others = otherAircraft.flatMap(({ name }) => (name ? JSON.stringify(name) : [])).join(", ");
    const cause =
      problem === "other-aircraft" && others
        ? `only ${others} is heard; --aircraft chooses one`
        : problem && describeProblem(problem);
    const why = cause ? ` (${cause})` : "";
    throw new Error(
      `no link with the aircraft for ${Math.round(this.linkTimeoutMs / 1000)} s${why}; the same command takes up where this one stopped`,
    );
  }
}
