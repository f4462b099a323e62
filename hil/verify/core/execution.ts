/**
 * One execution of two real endpoints, which stops before each arrival of a frame for the explorer to choose what happens.
 *
 * Between choices it is deterministic: each end is polled exactly when it asks, and a frame takes a fixed time.
 * So a list of choices names a state, and replaying the list rebuilds it.
 */
import type { Role } from "../../../shared/types.js";
import { Checker, type Guarantee } from "../../check/index.js";
import { uartBytesPerSecond } from "../../ether/index.js";
import { type Fingerprint, fingerprint } from "../../explorer/fingerprint.js";
import type { TraceEvent } from "../../explorer/machine.js";
import { BAUD, SearchEnd, type World } from "./end.js";
import { cutFrames, damaged, type Frame, isProbe, nameFrame } from "./frames.js";
import type { EndpointClass } from "./load.js";
import { type FaultKind, HOLD_MS, OUTAGE_MS, type Scene } from "./scene.js";

const DELAY_MS = 5;
const SECOND_PATH_MS = 12;
const BYTE_MS = 1000 / uartBytesPerSecond(BAUD);
/** What a short frame takes, for the checker's judgement of lateness. */
const LEAST_DELAY_MS = DELAY_MS + 16 * BYTE_MS;
/** After the last fault, all must be done within this time. */
const HEAL_LIMIT_MS = 10_000;
/** On the healed link, a WDP message must arrive within this time, and the turn that it may have to wait for. */
const WDP_LIMIT_MS = 100;
const WRECKED_BYTES = 5;
/** An end that asks for more polls than this at one instant is spinning. */
const MAX_POLLS_AT_ONCE = 1000;

/** `frame` is the number of the frame that is repeated or released. */
export interface Choice {
  kind: FaultKind | "deliver" | "release";
  frame?: number;
}

/** Broken by an exception, or by spinning. */
export const NO_CRASH = "no crash";

export interface Breach {
  property: Guarantee | typeof NO_CRASH;
  message: string;
}

export class Execution implements World {
  nowMs = 0;
  readonly checker = new Checker({ seed: 0, leastDelayMs: LEAST_DELAY_MS, turnMs: () => this.turnMs });
  faults = 0;
  /** A damaged frame has been accepted. */
  hasMended = false;
  private readonly ends: readonly [aircraft: SearchEnd, ground: SearchEnd];
  /** Those two, and a neighbour. */
  private readonly everyone: SearchEnd[];
  /** Soonest first. */
  private flying: Frame[] = [];
  /** On radios that do not take turns: the latest frames, lost ones too. */
  private aired: Frame[] = [];
  private held: Frame[] = [];
  private readonly arrived: Frame[] = [];
  /** Of everything that has reached each end, with its time. A reboot is a time alone. */
  private readonly inputs: Fingerprint[] = [fingerprint("aircraft"), fingerprint("ground")];
  private frames = 0;
  /** From now on the ends must keep to their turns. */
  private isInStep = false;
  private outageEndMs = 0;
  /** One direction of one path, and until when it loses its frames or holds them. */
  private blocked: (Pick<Frame, "direction" | "path"> & { untilMs: number; holds: boolean })[] = [];
  private lastFaultMs = 0;
  private failure: Breach | undefined;

  constructor(
    Core: EndpointClass,
    readonly scene: Scene,
    /** While it is set, events are added to it. */
    public trace?: TraceEvent[],
  ) {
    this.ends = [new SearchEnd("aircraft", Core, this), new SearchEnd("ground", Core, this)];
    this.everyone = [...this.ends];
    this.guarded(() => {
      if (scene.after) this.settle(HEAL_LIMIT_MS);
      if (scene.after === "settling") for (const end of this.ends) end.startAgain();
      else if (scene.after) this.reboot(scene.after);
      if (scene.neighbour) this.everyone.push(new SearchEnd(scene.neighbour, Core, this, true));
      this.advance(this.nowMs + HEAL_LIMIT_MS);
    });
  }

  get breach(): Breach | undefined {
    const [first] = this.checker.violations;
    return first ? { property: first.guarantee, message: first.message } : this.failure;
  }

  private get isSettled(): boolean {
    return this.everyone.every((end) => end.isSettled);
  }

  private get turnMs(): number {
    return Math.max(...this.ends.map((end) => end.status.turnMs));
  }

  note(role: Role, action: () => string): void {
    this.trace?.push({ at: role === "aircraft" ? "left" : "right", action: action() });
  }

  /** Empty once nothing but `deliver` can ever be chosen again. */
  choices(): Choice[] {
    if (this.breach || this.flying.length === 0 || this.nowMs >= this.lastFaultMs + HEAL_LIMIT_MS) return [];
    const choices: Choice[] = this.held.map(({ number }) => ({ kind: "release", frame: number }));
    const mayFail = this.faults < this.scene.faults && !this.isSettled;
    for (const kind of mayFail ? this.scene.kinds : []) {
      if (kind === "repeat") choices.push(...this.arrived.map(({ number }) => ({ kind, frame: number })));
      else choices.push({ kind });
    }
    return mayFail || choices.length > 0 ? [{ kind: "deliver" }, ...choices] : [];
  }

  choose({ kind, frame: number }: Choice): void {
    if (kind !== "deliver")
      this.lastFaultMs = this.nowMs + (["outage", "cut", "stall"].includes(kind) ? OUTAGE_MS : 0);
    if (kind !== "deliver" && kind !== "release") this.faults++;
    this.guarded(() => {
      if (kind === "reboot-aircraft" || kind === "reboot-ground") {
        this.reboot(kind);
      } else if (kind === "outage") {
        this.outageEndMs = this.lastFaultMs;
        this.trace?.push({ at: "ether", action: `dead for ${OUTAGE_MS} ms` });
      } else if (kind === "cut" || kind === "stall") {
        const [{ direction, path }] = this.flying;
        this.blocked.push({ direction, path, untilMs: this.lastFaultMs, holds: kind === "stall" });
        this.trace?.push({ at: "ether", action: `${kind} ${direction} on path ${path} for ${OUTAGE_MS} ms` });
        for (const frame of this.flying.splice(0)) this.launch(frame);
      } else if (kind === "repeat" || kind === "release") {
        const frame = [...this.held, ...this.arrived].find((each) => each.number === number) as Frame;
        this.held = this.held.filter((each) => each !== frame);
        if (kind === "release") this.arrived.push(frame);
        this.hand(frame, kind === "repeat" ? "again" : "late");
      } else {
        this.meetNextFrame(kind);
      }
      this.advance(this.lastFaultMs + HEAL_LIMIT_MS);
    });
  }

  /**
   * Lets the link run without faults. Then fresh messages of both kinds must cross it in both directions. On radios
   * that do not take turns, the first of them bring the ends into step, and no frames may collide after that.
   */
  finish(): void {
    const { ends } = this;
    const deadlineMs = Math.max(this.nowMs, this.lastFaultMs) + HEAL_LIMIT_MS;
    this.held = [];
    this.guarded(() => {
      this.settle(deadlineMs);
      for (const end of ends) end.unoffered++;
      this.settle(deadlineMs);
      if (this.scene.deaf) {
        this.isInStep = true;
        for (const end of ends) end.startAgain();
        this.settle(deadlineMs);
      }
      if (this.breach) return;
      this.checker.finish(this.nowMs);
      this.runUntil(() => !ends.some((end) => end.status.wdpInDoubt), deadlineMs);
      const before = ends.map((end) => end.wdpDelivered);
      const hasFlowed = (): boolean => ends.every((end, i) => end.wdpDelivered > before[i]);
      for (const end of ends) end.send("sendWdp");
      if (!this.runUntil(hasFlowed, this.nowMs + WDP_LIMIT_MS + this.turnMs))
        this.failure ??= { property: "G4", message: "WDP does not flow on the healed link" };
    });
  }

  /** Equal for runs whose ends have had the same input at the same times, and whose ether holds the same. */
  key(): Fingerprint {
    return fingerprint([
      [this.nowMs, this.faults, this.lastFaultMs],
      this.inputs,
      this.blocked,
      [this.flying, this.held].map((frames) =>
        frames.map(({ arrivesMs, direction, path, bytes }) => [arrivesMs, direction, path, bytes]),
      ),
    ]);
  }

  private settle(deadlineMs: number): void {
    if (this.runUntil(() => this.isSettled, deadlineMs)) return;
    const message = `GDP is still unacknowledged after ${HEAL_LIMIT_MS} ms of a healed link`;
    this.failure ??= { property: "G2", message };
  }

  private guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.failure ??= { property: NO_CRASH, message: String(error) };
    }
  }

  private reboot(kind: "reboot-aircraft" | "reboot-ground"): void {
    const side = kind === "reboot-aircraft" ? 0 : 1;
    this.note(this.ends[side].role, () => `REBOOT at ${Math.round(this.nowMs)} ms`);
    this.inputs[side] = fingerprint([this.inputs[side], this.nowMs]);
    this.ends[side].reboot();
  }

  private meetNextFrame(fate: "deliver" | "lose" | "delay" | "echo" | "damage" | "wreck"): void {
    const frame = this.flying.shift() as Frame;
    if (fate === "deliver") {
      this.arrived.push(frame);
      this.hand(frame);
    } else if (fate === "echo") {
      this.hand({ ...frame, direction: frame.direction === "up" ? "down" : "up" }, "echoed");
    } else if (fate === "damage" || fate === "wreck") {
      const receiver = this.ends[frame.direction === "up" ? 0 : 1];
      const { framesReceived } = receiver.status.counters;
      if (fate === "damage") this.hand(damaged(frame, 1), "damaged");
      else this.hand(damaged(frame, WRECKED_BYTES), "wrecked");
      this.hasMended ||= receiver.status.counters.framesReceived > framesReceived;
    } else {
      if (fate === "delay") this.held.push(frame);
      this.trace?.push({ at: "ether", action: `${nameFrame(frame)} ${fate === "lose" ? "LOST" : "HELD"}` });
    }
  }

  private hand(frame: Frame, how?: string): void {
    const side = frame.direction === "up" ? 0 : 1;
    this.inputs[side] = fingerprint([this.inputs[side], this.nowMs, frame.path, frame.bytes]);
    this.trace?.push({
      at: side === 0 ? "left" : "right",
      action: `${Math.round(this.nowMs)} ms`,
      takes: how ? `${nameFrame(frame)}, ${how.toUpperCase()}` : nameFrame(frame),
    });
    const isAway = this.nowMs < this.outageEndMs;
    for (const end of this.everyone.slice(isAway ? 1 : 0))
      if (end.outgoing !== frame.direction) end.endpoint.receive(frame.bytes, end.clockMs, frame.path);
  }

  /** Delivers every frame until `isDone`. Returns false at the deadline. A violation ends it at once. */
  private runUntil(isDone: () => boolean, deadlineMs: number): boolean {
    while (!this.breach && !isDone()) {
      if (!this.advance(deadlineMs)) return false;
      this.meetNextFrame("deliver");
    }
    return true;
  }

  /** Serves the ends until a frame is about to arrive. Returns false if the deadline comes first. */
  private advance(deadlineMs: number): boolean {
    for (let polls = 0; !this.breach; polls++) {
      for (const end of this.everyone) this.serve(end);
      while (this.flying.length > 0 && this.isLostInOutage(this.flying[0])) this.flying.shift();
      const arrivalMs = this.flying[0]?.arrivesMs ?? Infinity;
      const dueMs = this.everyone.reduce((soonestMs, end) => Math.min(soonestMs, end.dueMs()), Infinity);
      const nextMs = Math.min(arrivalMs, dueMs, deadlineMs);
      if (nextMs > this.nowMs) polls = 0;
      if (polls > MAX_POLLS_AT_ONCE) throw new Error("an end spins: nextPollMs does not advance");
      this.nowMs = Math.max(this.nowMs, nextMs);
      if (this.nowMs >= deadlineMs) return false;
      if (arrivalMs < dueMs) break;
    }
    this.held = this.held.filter((frame) => this.nowMs <= frame.arrivesMs + HOLD_MS);
    return this.flying.length > 0;
  }

  private isLostInOutage({ arrivesMs, direction, fromNeighbour }: Frame): boolean {
    const isNeighbours = this.scene.neighbour === "aircraft" && (fromNeighbour || direction === "up");
    return arrivesMs < this.outageEndMs && !isNeighbours;
  }

  private serve(end: SearchEnd): void {
    for (const [path, written] of end.serve().entries()) {
      if (!written) continue;
      const line = end.lines[path];
      const [frames, rest] = cutFrames(line.unfinished, written);
      line.unfinished = rest;
      for (const bytes of frames) {
        line.freeMs = Math.max(line.freeMs, this.nowMs) + bytes.length * BYTE_MS;
        this.launch({
          number: ++this.frames,
          direction: end.outgoing,
          path,
          fromNeighbour: end.isNeighbour,
          bytes,
          previous: line.written,
          arrivesMs: line.freeMs + DELAY_MS + path * SECOND_PATH_MS,
        });
        line.written = bytes;
      }
    }
  }

  private launch(frame: Frame): void {
    for (const { direction, path, untilMs, holds } of this.blocked) {
      if (direction !== frame.direction || path !== frame.path || frame.arrivesMs >= untilMs) continue;
      if (!holds) return;
      frame.arrivesMs = untilMs;
    }
    const ahead = this.flying.findLastIndex(({ arrivesMs }) => arrivesMs <= frame.arrivesMs);
    this.flying.splice(ahead + 1, 0, frame);
    if (this.scene.deaf) this.collide(frame);
  }

  /** A frame is on the air from its first byte until it arrives. It is lost with each that comes the other way meanwhile. */
  private collide(frame: Frame): void {
    const startOf = ({ arrivesMs, bytes }: Frame): number => arrivesMs - DELAY_MS - bytes.length * BYTE_MS;
    const met = this.aired.filter(
      (other) =>
        other.direction !== frame.direction &&
        other.arrivesMs > startOf(frame) &&
        frame.arrivesMs > startOf(other),
    );
    this.aired = [...this.aired.filter((other) => other.arrivesMs > this.nowMs - DELAY_MS), frame];
    if (met.length === 0) return;
    this.flying = this.flying.filter((other) => other !== frame && !met.includes(other));
    this.trace?.push({ at: "ether", action: `${[...met, frame].map(nameFrame).join(" and ")} COLLIDE` });
    if (this.isInStep && !isProbe(frame) && !met.every(isProbe))
      this.checker.collided(met.length + 1, this.nowMs);
  }
}
