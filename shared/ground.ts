/**
 * The ground's end: its one or two paths, and all that outlives a session. None of it runs on a board.
 *
 * - While its aircraft is heard on any path it takes no other, whatever that one's name.
 * - A command that was given for one aircraft is never carried over to one known to be another.
 */

import { Streams } from "./gdp/streams.js";
import { UplinkQueue } from "./gdp/uplink-queue.js";
import type { Driver } from "./platform.js";
import { Field, type Sighting } from "./session/field.js";
import type { Proposal } from "./session/ground-greeter.js";
import { CALL_AFTER_MS, GroundPath, type GroundPathOptions, type PathOwner } from "./session/ground-path.js";
import { GroundSession } from "./session/ground-session.js";
import type { Link } from "./session/link.js";
import { nameFromWire } from "./session/name.js";
import { Health, PathChoice } from "./session/path-choice.js";
import type { Station, StationOptions } from "./station.js";
import type { AircraftClock } from "./types.js";

/** Telemetry has stalled once it has waited this much longer than the silence of a lost link. */
const STALL_MS = 3000;
const CHOICE_MS = 50;

export interface GroundOptions extends StationOptions {
  backlogBytes: number;
  durable: boolean;

  /** These messages were given for a session that ended before they were acknowledged. */
  onAbandoned(messages: Uint8Array[]): void;
}

export class Ground implements Station, PathOwner {
  readonly streams: Streams;
  readonly queue: UplinkQueue;
  readonly field: Field;
  readonly hasTwoPaths: boolean;
  readonly paths: GroundPath[];
  session: GroundSession | undefined;
  private choice = new PathChoice(0);
  private chosenMs = -Infinity;
  /** When telemetry was last seen to advance or to have nothing waiting, or the link came back. */
  private flow = { offset: 0, atMs: -Infinity };
  private stallMs = STALL_MS;
  private readonly now: () => number;

  constructor(
    paths: { driver: Driver; options: GroundPathOptions }[],
    private readonly options: GroundOptions,
  ) {
    this.now = paths[0].driver.now_;
    this.streams = new Streams(options, options.durable, options.resume);
    this.queue = new UplinkQueue(options.backlogBytes);
    this.field = new Field(options.wanted);
    this.hasTwoPaths = paths.length > 1;
    this.paths = paths.map(({ driver, options: { onWdp_, ...rest } }, index) => {
      const takeWdp = (channel: number, payload: string): void => {
        const { radio } = this.paths[index];
        if (radio && this.session?.paired?.isNewest(channel, radio) !== false) onWdp_(channel, payload);
      };
      return new GroundPath(driver, { ...rest, onWdp_: takeWdp }, this);
    });
  }

  /** The path in use, or the last that was. */
  get path(): GroundPath {
    return this.paths[this.choice.inUse];
  }

  get link(): Link {
    return this.path.link;
  }

  get downMs(): number {
    return this.path.downMs;
  }

  get freshMs(): number {
    return Math.max(...this.paths.map((path) => path.freshMs));
  }

  isStalled(nowMs: number): boolean {
    return this.session !== undefined && nowMs > this.flow.atMs + this.stallMs;
  }

  receive(bytes: string, path: number): void {
    const nowMs = this.now();
    const wasUp = this.path.isUp(nowMs);
    this.paths[path].receive(bytes);
    const { session } = this;
    const offset = session?.downlink.expected ?? 0;
    if (!wasUp || offset !== this.flow.offset) this.flow = { offset, atMs: nowMs };
    else if (session) this.flow.atMs = Math.max(this.flow.atMs, session.caughtUpMs);
    if (!this.isStalled(nowMs)) this.stallMs = STALL_MS + this.downMs;
  }

  sendWdp(channel: number, payload: string): boolean {
    const { path } = this;
    const paired = this.session?.paired;
    return paired
      ? paired.send(channel, payload, path, this.otherThan(path), this.now())
      : path.sendWdp(channel, payload);
  }

  aircraftClock(nowMs: number): AircraftClock | undefined {
    return this.session?.radio.clock.aircraftClock(nowMs);
  }

  switchAircraft(wanted: string | undefined): void {
    const abandoned = this.abandonAll();
    this.field.switchTo(wanted);
    this.session = undefined;
    for (const path of this.paths) path.stop();
    if (abandoned.length > 0) this.options.onAbandoned(abandoned);
  }

  leaveMs(path: GroundPath): number {
    const other = this.otherThan(path);
    if (!other?.radio) return path.leaveMs;
    // A slow path takes long to be missed. If both fell silent together, the quicker one is evidence enough.
    const lagMs = CALL_AFTER_MS + other.link.session_.turnMs_;
    const together = other.freshMs < path.freshMs + lagMs && !this.field.hasTwin(this.freshMs, this.now());
    return Math.max(path.leaveMs, together ? other.freshMs + CALL_AFTER_MS : other.leaveMs);
  }

  isOurs(path: GroundPath, { name, liveStream }: Sighting): boolean {
    const { own } = this.field;
    if (name !== own?.name || !this.otherThan(path).isUp(this.now())) return false;
    return !path.radio || liveStream === own.liveStream;
  }

  choose(path: GroundPath, nowMs: number): boolean {
    if (!this.session?.paired) return false;
    if (nowMs >= this.chosenMs + CHOICE_MS) {
      this.chosenMs = nowMs;
      const candidates = this.paths.map((each) => ({
        health: each.health(nowMs),
        bytesPerSecond: each.radio?.bytesPerSecond ?? 0,
        paid: each.options.paid,
      }));
      if (this.choice.choose(candidates, nowMs)) this.assign();
    }
    return path !== this.path && this.path.health(nowMs) === Health.Works;
  }

  confirm(path: GroundPath, proposal: Proposal): void {
    if (!proposal.joins) {
      this.begin(path, proposal);
      return;
    }
    path.start(proposal);
    this.assign();
  }

  private otherThan(path: GroundPath): GroundPath {
    return this.paths[1 - this.paths.indexOf(path)];
  }

  private assign(): void {
    const spare = this.otherThan(this.path);
    if (this.path.radio) this.session?.assign(this.path.radio, spare.radio, spare.options.paid, this.now());
    this.flow.atMs = Math.max(this.flow.atMs, this.now());
  }

  private abandonAll(): Uint8Array[] {
    while (this.queue.take(0));
    return this.queue.abandonSent();
  }

  private begin(path: GroundPath, proposal: Proposal): void {
    const { field, options } = this;
    const { answer } = proposal;
    const liveStream = answer.liveStream || proposal.name;
    const mayBeAnother = liveStream !== field.own?.liveStream && field.hasTwin(this.freshMs, this.now());
    const abandoned = mayBeAnother ? this.abandonAll() : this.queue.abandonSent();
    field.settle(answer.name, liveStream);
    this.streams.beginSession(liveStream);
    this.otherThan(path)?.stop();
    this.choice = new PathChoice(this.paths.indexOf(path));
    this.session = new GroundSession(this, proposal, path.start(proposal));
    if (abandoned.length > 0) options.onAbandoned(abandoned);
    options.onSession({
      liveStream,
      name: nameFromWire(answer.name),
      wireVersion: answer.version,
      broadcast: false,
      features: answer.features,
      backlogBytes: answer.backlogBytes,
    });
  }
}
