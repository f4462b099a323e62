/**
 * The ground's half of the handshake.
 *
 * - Only an answer to the present call counts, and the call changes when a session begins. So no recording
 *   makes the ground propose.
 * - It proposes only to an aircraft that the field accepts, and that is free.
 * - On one of two paths, an aircraft that names the running session is asked to let this path join it.
 * - A proposed session replaces the running one only once a frame has arrived under it.
 * - An aircraft that another station is known to hold must be free for a while first, so that a fade or a restart
 *   of that station does not lose it.
 */

import type { Check } from "../link/check.js";
import { sessionNameOf } from "../link/session.js";
import { Feature, FrameType, Greeting, Wire } from "../link/wire.js";
import type { LinkProblem } from "../types.js";
import { v8Platform } from "../v8-platform.js";
import type { CallPace } from "./call-pace.js";
import { type Answer, createDialect, type Dialect, readBeacon } from "./dialect.js";
import { createDialectV1 } from "./dialect-v1.js";
import { type Field, NEIGHBOUR_MEMORY_MS, type Sighting } from "./field.js";

/** Then it calls again, in case the aircraft cannot take the proposal. */
const OPENS_PER_PROPOSAL = 3;
const PROPOSALS_KEPT = 4;
/** An open's stamp has 16 bits. */
const PROPOSAL_MS = 60_000;
/** Covers the unit of a hold, and an aircraft's clock that runs slow. */
const HOLD_SLACK = { ms: 40, share: 0.18 };
/** A hold follows the other station's turn, which a handshake that a radio delayed can make a minute long. */
const PATIENCE_MS = { least: 3000, most: 30_000 };
/** While nothing answers, every so many calls are in version 1, which makes such an aircraft quieten down. */
const CALLS_PER_OLD_CALL = 4;

export interface Proposal {
  salt: string;
  name: number;
  /** The ground's clock when its stamps read 0, and when the answer came. */
  originMs: number;
  answeredMs: number;
  roundTripMs: number;
  answer: Answer;
  dialect: Dialect;
  opens: number;
  /** When the last open left. */
  openedMs: number;
  /** If both ends have two paths: the session that this one is to join, or 0 to begin one. */
  joins: number | undefined;
}

/** What one of two paths must know of the other. */
export interface Pairing {
  /** Of the session that it could join, or 0. */
  sessionName(): number;
  isOurs(sighting: Sighting): boolean;
}

/** What is known of the station that holds an aircraft which we want. */
interface Hold {
  name: string;
  heardMs: number;
  /** When the aircraft would be free, if that station had gone; and by when, were its clock slow. */
  untilMs: number;
  latestMs: number;
  /** How much longer it must then have been free: 0 until the station has shown that it is still there. */
  patienceMs: number;
}

export class GroundGreeter {
  /** Newest first. */
  proposals: Proposal[] = [];
  /** When another station was last known to be there. */
  otherStationMs = -Infinity;
  private readonly present: Dialect;
  private readonly old: Dialect;
  /** That of the last aircraft heard which we would accept. */
  private dialect: Dialect | undefined;
  private nonce = "";
  private lastNonce = "";
  private confirmed: Proposal | undefined;
  private calls = 0;
  private hold: Hold | undefined;
  /** The name of an aircraft that has said, perhaps long ago, that it is free. */
  private inviter: string | undefined;

  constructor(
    check: Check,
    private readonly field: Field,
    private readonly pace: CallPace,
    private readonly random: () => number,
    private readonly pairing?: Pairing,
  ) {
    this.present = createDialect(check);
    this.old = createDialectV1(check);
  }

  /** The proposal that is being sent. */
  get proposal(): Proposal | undefined {
    const [newest] = this.proposals;
    return newest && newest.opens <= OPENS_PER_PROPOSAL ? newest : undefined;
  }

  /**
   * Returns the proposal that the frame confirms; "one-way" for any other greeting of an aircraft that we would
   * accept; another problem; or nothing for what only concerns others. `mayLeave`: ours has fallen silent.
   */
  hear(frame: string, nowMs: number, mayLeave: boolean): Proposal | LinkProblem | undefined {
    const dialect = frame.charCodeAt(1) === Wire.Version ? this.present : this.old;
    const problem = dialect.greetings.judge_(frame);
    if (problem === "noise") return problem;
    if (frame.charCodeAt(0) < FrameType.Answer) {
      if (this.isOwn(frame.substr(Greeting.Fields))) return "echo";
      if (!problem) this.otherStationMs = nowMs;
      return undefined;
    }
    const readable = problem !== "version-mismatch";
    const answer = readable ? dialect.readAnswer(frame) : undefined;
    const beacon = readable ? readBeacon(frame) : undefined;
    if (problem) {
      const name = (answer ?? beacon)?.name ?? "";
      this.field.note({ name, liveStream: 0, taken: beacon !== undefined, problem }, nowMs);
      return undefined;
    }
    if (answer) return this.takeAnswer(answer, dialect, nowMs, mayLeave);
    if (!beacon || beacon.salt === this.confirmed?.salt) return undefined;
    const proposal = this.proposals.find(({ salt }) => salt === beacon.salt);
    if (!proposal) {
      const { name, liveStream, broadcast } = beacon;
      this.note({ name, liveStream, taken: !broadcast, problem: broadcast ? "broadcast" : "taken" }, nowMs);
    }
    return proposal;
  }

  /** A frame has arrived under the proposal; or, without one, the session has been left. */
  confirm(proposal: Proposal | undefined): void {
    this.confirmed = proposal;
    this.dialect = proposal?.dialect;
    this.proposals = [];
    this.lastNonce = this.nonce || this.lastNonce;
    this.nonce = "";
    this.hold = this.inviter = undefined;
    this.pace.reset();
  }

  /** When the next greeting is due. */
  dueMs(): number {
    const { proposal, hold } = this;
    if (proposal) return proposal.opens === 0 ? -Infinity : this.pace.dueMs(false);
    if (this.inviter !== undefined && this.inviter !== hold?.name) return this.pace.dueMs(true);
    const dueMs = this.pace.dueMs(this.inviter !== undefined);
    return hold ? Math.max(dueMs, hold.untilMs + hold.patienceMs) : dueMs;
  }

  /** The greeting that is due. */
  greet(nowMs: number): string {
    const { proposal, pace, field } = this;
    if (proposal && proposal.opens++ < OPENS_PER_PROPOSAL && nowMs - proposal.answeredMs < PROPOSAL_MS) {
      proposal.openedMs = nowMs;
      pace.sentOpen(nowMs, proposal.roundTripMs, proposal.opens - 1);
      return proposal.dialect.open(proposal.answer, nowMs - proposal.originMs, proposal.joins);
    }
    if (proposal) proposal.opens = Infinity;
    if (this.hold && nowMs - this.hold.heardMs > NEIGHBOUR_MEMORY_MS + 2 * this.hold.patienceMs)
      this.hold = undefined;
    const crowded =
      nowMs - this.otherStationMs < NEIGHBOUR_MEMORY_MS || field.others(-Infinity, nowMs).length > 0;
    const wanted = field.wanted || this.inviter || "";
    const triesOld = !wanted && ++this.calls % CALLS_PER_OLD_CALL === 0 && pace.heardBytes > 0;
    this.inviter = undefined;
    this.nonce ||= this.makeNonce(nowMs);
    pace.sentCall(nowMs, crowded);
    // The time measures the round trip. It also makes each call differ, and with it
    // the nonce of an aircraft whose random numbers repeat.
    return (this.dialect ?? (triesOld ? this.old : this.present)).call({
      nonce: this.nonce,
      time: Math.floor(nowMs),
      wanted,
      odds: !wanted && pace.isStuck(nowMs) && this.random() < 0.5 ? 1 : 0,
    });
  }

  private takeAnswer(
    answer: Answer,
    dialect: Dialect,
    nowMs: number,
    mayLeave: boolean,
  ): LinkProblem | undefined {
    const { confirmed, field } = this;
    const { name, liveStream, sessionName } = answer;
    if (confirmed && sessionName === confirmed.name) {
      const isHello = !/[^\0]/.test(answer.groundNonce);
      if (!isHello && !this.isOwn(answer.groundNonce)) this.otherStationMs = nowMs;
      return undefined;
    }
    if (answer.aircraftNonce === confirmed?.answer.aircraftNonce) return undefined;
    const proposed = this.proposals.find((proposal) => proposal.name === sessionName);
    const joins = answer.pairedSession === this.pairing?.sessionName() ? answer.pairedSession : 0;
    const taken = answer.heldMs > 0 && !proposed && !joins;
    if (!joins) this.note({ name, liveStream, taken, problem: taken ? "taken" : undefined }, nowMs);
    if (!field.accepts(answer)) return undefined;
    if (!mayLeave && !joins) return "one-way";
    const isReply =
      dialect === this.old ? answer.groundNonce === this.nonce : this.nonce.startsWith(answer.groundNonce);
    this.dialect = dialect;
    if (!isReply) {
      if (!taken) this.inviter = name;
      return "one-way";
    }
    const roundTripMs = (Math.floor(nowMs) - answer.callTime) & 0xffff;
    this.pace.noteAnswer(roundTripMs);
    if (proposed) this.repeat(proposed);
    else if ((joins || this.isFree(answer, roundTripMs, nowMs)) && !this.proposal)
      this.propose(answer, dialect, roundTripMs, joins, nowMs);
    return "one-way";
  }

  private note(sighting: Sighting, nowMs: number): void {
    if (!this.pairing?.isOurs(sighting)) this.field.note(sighting, nowMs);
  }

  /** Also notes how long it is held, so that the next call comes just after. */
  private isFree({ name, heldMs }: Answer, roundTripMs: number, nowMs: number): boolean {
    const { hold } = this;
    if (hold && hold.name !== name) {
      // A restarted station looks like another to its own aircraft, and must not take a bystander meanwhile.
      if (hold.patienceMs === 0 && nowMs < hold.untilMs + PATIENCE_MS.least) return false;
      if (heldMs <= 0) return true;
    }
    let patienceMs = hold?.name === name ? hold.patienceMs : 0;
    if (heldMs + patienceMs <= 0) return true;
    if (hold?.name === name && heldMs > 0 && nowMs + heldMs > hold.latestMs) {
      patienceMs = Math.max(patienceMs, PATIENCE_MS.least, Math.min(PATIENCE_MS.most, 1.5 * heldMs));
      this.otherStationMs = nowMs;
    }
    const untilMs = nowMs + heldMs + HOLD_SLACK.ms;
    const latestMs = untilMs + Math.abs(heldMs) * HOLD_SLACK.share + roundTripMs;
    this.hold = { name, heardMs: nowMs, untilMs, latestMs, patienceMs };
    return false;
  }

  private propose(answer: Answer, dialect: Dialect, roundTripMs: number, joins: number, nowMs: number): void {
    const salt = dialect.saltOf(dialect.open(answer, 0));
    const name = sessionNameOf(v8Platform, salt);
    // In version 1 every answer with one nonce makes the same session, whose stamps must keep their origin.
    const same = this.proposals.find(
      (proposal) => proposal.name === name && nowMs - proposal.answeredMs < PROPOSAL_MS,
    );
    const originMs = nowMs - dialect.firstStamp;
    this.repeat(
      same ?? {
        salt,
        name,
        originMs,
        answeredMs: nowMs,
        roundTripMs,
        answer,
        dialect,
        opens: 0,
        openedMs: nowMs,
        joins: this.pairing && answer.features & Feature.SecondRadio ? joins : undefined,
      },
    );
  }

  private repeat(proposal: Proposal): void {
    if (proposal === this.proposal) return;
    proposal.opens = 0;
    this.proposals = [proposal, ...this.proposals.filter((other) => other !== proposal)].slice(
      0,
      PROPOSALS_KEPT,
    );
  }

  private isOwn(bytes: string): boolean {
    return [this.nonce, this.lastNonce].some(
      (nonce) => nonce && nonce.startsWith(bytes.slice(0, Greeting.GroundNonceBytes)),
    );
  }

  /** The last session and the clock keep it new even for a `random` that repeats. */
  private makeNonce(nowMs: number): string {
    const salt = v8Platform.crc32_(`${this.lastNonce} ${nowMs}`);
    return v8Platform.words_([salt, salt >> 16, 0, 0].map((word) => word ^ (this.random() * 0x10000)));
  }
}
