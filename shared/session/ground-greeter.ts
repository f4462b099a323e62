/**
 * The ground's half of the handshake.
 *
 * - Only an answer to the present call counts, and the call changes when a session begins. So an answer
 *   that names another session proves that the aircraft has left ours.
 * - A proposed session replaces the running one only once a frame has arrived under it.
 */

import type { Check } from "../link/check.js";
import { type Answer, readAnswer } from "../link/frames.js";
import { FrameType, Layout } from "../link/wire.js";
import type { LinkProblem } from "../types.js";
import { v8Platform } from "../v8-platform.js";
import { createGreetings, type Greetings } from "./greeting.js";
import { sessionNameOf } from "./session.js";

const CALL_GAP_MS = 80;
/** Calls slow down to this while nothing answers, so as not to fill a slow radio. */
const MAX_CALL_GAP_MS = 400;
const BACKOFF = 1.08;
/** While a proposal stands, every so many greetings is a call, in case the aircraft cannot take it. */
const OPENS_PER_CALL = 3;

export interface Proposal {
  nonces: string;
  name: number;
  originMs: number;
  answer: Answer;
}

export class GroundGreeter {
  proposal: Proposal | undefined;
  private readonly greetings: Greetings;
  private nonce = "";
  private sessionName = 0;
  private sentMs = -Infinity;
  private gapMs = CALL_GAP_MS;
  private greetingsSent = 0;
  /** The aircraft has said, perhaps long ago, that it has no session. */
  private invited = false;

  constructor(
    check: Check,
    private readonly random: () => number,
    private readonly byteMs: number,
  ) {
    this.greetings = createGreetings(v8Platform, check, false);
  }

  /** Returns what is wrong with the frame, if anything. */
  hear(frame: string, nowMs: number): LinkProblem | undefined {
    const problem = this.greetings.judge_(frame);
    const answer = problem ? undefined : readAnswer(frame);
    if (!answer) return problem;
    this.gapMs = CALL_GAP_MS;
    if (answer.groundNonce !== this.nonce) {
      this.invited = true;
    } else if (this.isNews(answer)) {
      const nonces = answer.groundNonce + answer.aircraftNonce;
      this.proposal = { nonces, name: sessionNameOf(v8Platform, nonces), originMs: nowMs, answer };
      this.greetingsSent = 0;
      this.sentMs = -Infinity;
    }
    return undefined;
  }

  /** A frame has arrived under the proposal. */
  confirm(proposal: Proposal): void {
    this.sessionName = proposal.name;
    this.proposal = undefined;
    this.nonce = "";
    this.invited = false;
    this.gapMs = CALL_GAP_MS;
  }

  /** The greeting to send, or when to ask again. Calls begin at `callFromMs`. */
  nextFrame(nowMs: number, callFromMs: number): string | number {
    const readyMs = this.sentMs + this.gapMs + 4 * Layout.AnswerBytes * this.byteMs;
    const dueMs = this.proposal || this.invited ? readyMs : Math.max(readyMs, callFromMs);
    if (nowMs < dueMs) return dueMs;
    this.sentMs = nowMs;
    this.gapMs = Math.min(MAX_CALL_GAP_MS, this.gapMs * BACKOFF);
    this.invited = false;
    this.greetingsSent++;
    if (this.proposal && this.greetingsSent % (OPENS_PER_CALL + 1) !== 0) {
      const stamp = Math.min(nowMs - this.proposal.originMs, 0xffff);
      return this.greetings.seal_(
        FrameType.Open,
        this.proposal.nonces + v8Platform.words_([stamp, this.proposal.answer.stamp]),
      );
    }
    this.nonce ||= this.makeNonce(nowMs);
    // The time measures the round trip. It also makes each call differ, and with it
    // the nonce of an aircraft whose random numbers repeat.
    return this.greetings.seal_(FrameType.Call, this.nonce + v8Platform.words_([Math.floor(nowMs)]));
  }

  private isNews(answer: Answer): boolean {
    const known =
      answer.sessionName !== 0 && [this.sessionName, this.proposal?.name].includes(answer.sessionName);
    return !known && answer.aircraftNonce !== this.proposal?.answer.aircraftNonce;
  }

  /** The last session and the clock keep it new even for a `random` that repeats. */
  private makeNonce(nowMs: number): string {
    const salt = v8Platform.crc32_(`${this.sessionName} ${nowMs}`);
    return v8Platform.words_([0, 0, salt, salt >> 16].map((word) => word ^ (this.random() * 0x10000)));
  }
}
