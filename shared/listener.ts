/**
 * An end that hears the downlink and never writes a byte. It joins at a beacon, which names the session.
 *
 * - Frames that it cannot check yet are kept, and read when the next beacon comes. WDP messages are not: they are late.
 * - It leaves a session only for a later one of the same boot, or once that session has fallen silent.
 * - It never goes back to a session that it has left, unless the beacon is newer than all that it heard of it.
 */

import { PassiveReceiver } from "./gdp/passive-receiver.js";
import { Streams } from "./gdp/streams.js";
import { UrgentReceiver } from "./gdp/urgent-receiver.js";
import { Word } from "./link/control.js";
import { downMsOf } from "./link/session.js";
import { splitTrain } from "./link/train.js";
import { Domain, FrameType, Layout, Sequence, Timing, Wire } from "./link/wire.js";
import type { Driver, Platform } from "./platform.js";
import { type Beacon, createDialect, type Dialect, readBeacon } from "./session/dialect.js";
import { Field } from "./session/field.js";
import { createLink, type Link, type LinkOptions, limitAge } from "./session/link.js";
import { ListenerClock } from "./session/listener-clock.js";
import { nameFromWire } from "./session/name.js";
import type { Station, StationOptions } from "./station.js";
import type { AircraftClock, LinkProblem } from "./types.js";

/** Of frames that wait for a beacon. Each counts for some more, so that there are not too many. */
const UNREAD_BYTES = 48 * 1024;
const FRAME_COST_BYTES = 16;
const SESSIONS_KEPT = 256;

interface Followed {
  /** The newest, and when it came. */
  beacon: Beacon;
  beaconMs: number;
  overheard: PassiveReceiver;
  urgent: UrgentReceiver;
  clock: ListenerClock;
}

export class Listener implements Station {
  readonly link: Link;
  readonly streams: Streams;
  readonly field: Field;
  freshMs = -Infinity;
  private readonly dialect: Dialect;
  private followed: Followed | undefined;
  /** The newest stamp of each session so far, by its salt. */
  private readonly stamps = new Map<string, number>();
  private unread: string[] = [];
  private unreadBytes = 0;
  /** While kept frames are being read: the offset that they are expected near, and those that fail again. */
  private rereading: { offset: number; failed: string[] } | undefined;

  constructor(
    platform: Platform,
    private readonly driver: Driver,
    private readonly options: StationOptions &
      LinkOptions & { onStray(problem: LinkProblem | undefined): void },
  ) {
    this.streams = new Streams(options, false, options.resume);
    this.field = new Field(options.wanted);
    this.dialect = createDialect(options.check_);
    this.link = createLink(platform, driver, options, Wire.MaxDownlinkRun, {
      nextFrame_: () => Infinity,
      // An offset below 0 would pass for one of the first lap.
      expected_: () =>
        Math.max(Sequence.Behind, this.rereading?.offset ?? this.followed?.overheard.highest ?? 0),
      onControl_: (words, size, stamp) => {
        this.takeStamp(stamp);
        if ((words[Word.Head] & 0xff) === FrameType.Urgent) this.followed?.urgent.takeFrame(words, size);
      },
      onData_: (offset, bytes, frame) => {
        const marked = frame.charCodeAt(0) === FrameType.Marked;
        if (offset >= (this.followed?.overheard.highest ?? 0)) this.freshMs = driver.now_();
        this.followed?.overheard.takeData(offset, bytes, marked ? frame.slice(0, Layout.MarkerBytes) : "");
      },
      onOther_: (frame) => this.takeOther(frame),
    });
  }

  get broadcast(): boolean {
    return this.followed?.beacon.broadcast ?? false;
  }

  get downMs(): number {
    const beacon = this.followed?.beacon;
    return beacon?.broadcast ? Timing.DownMs + 2 * beacon.cycleMs : downMsOf(this.link.session_);
  }

  receive(bytes: string): void {
    this.followed?.clock.advance(this.driver.now_());
    this.link.receive_(bytes);
  }

  aircraftClock(nowMs: number): AircraftClock | undefined {
    return this.followed?.clock.aircraftClock(nowMs);
  }

  switchAircraft(wanted: string | undefined): void {
    this.field.switchTo(wanted);
    this.followed = undefined;
    this.link.start_("", "", 0, 0);
    this.freshMs = this.link.session_.heardMs_ = -Infinity;
  }

  private takeOther(frame: string): void {
    if (this.rereading) {
      this.rereading.failed.push(frame);
      return;
    }
    const problem = this.dialect.greetings.judge_(frame);
    const pieces = problem === "noise" ? splitTrain(frame, this.options.check_.size_) : [];
    if (pieces.length > 1) {
      const { accepted_ } = this.link.session_;
      for (const piece of pieces) this.link.onFrame_(piece);
      // Before its session's beacon every frame fails, so this may be a whole one that only looks like a train.
      if (this.link.session_.accepted_ > accepted_) return;
    }
    if (problem === "noise") this.keep(frame);
    else if (frame.charCodeAt(0) >= FrameType.Answer) {
      const readable = problem !== "version-mismatch";
      const beacon = readable ? readBeacon(frame) : undefined;
      const answer = readable ? this.dialect.readAnswer(frame) : undefined;
      const { name = "", liveStream = 0 } = beacon ?? answer ?? {};
      const isOurs =
        beacon && !problem ? this.takeBeacon(beacon) : !problem && liveStream === this.field.own?.liveStream;
      const taken = beacon ? !beacon.broadcast : (answer?.heldMs ?? 0) > 0;
      if (!isOurs)
        this.field.note(
          { name, liveStream, taken, problem: problem ?? (answer && !taken ? "no-station" : undefined) },
          this.driver.now_(),
        );
    }
    this.options.onStray(problem === "noise" ? problem : undefined);
  }

  private keep(frame: string): void {
    const type = frame.charCodeAt(0);
    this.link.session_.rejected_++;
    if (type > FrameType.Timed && type !== FrameType.Marked && type !== FrameType.Urgent) return;
    this.unread.push(frame);
    this.unreadBytes += frame.length + FRAME_COST_BYTES;
    while (this.unreadBytes > UNREAD_BYTES)
      this.unreadBytes -= (this.unread.shift() as string).length + FRAME_COST_BYTES;
  }

  /** Returns whether it is our aircraft's. */
  private takeBeacon(beacon: Beacon): boolean {
    const session = this.link.session_;
    const nowMs = this.driver.now_();
    const present = this.followed?.beacon;
    if (!this.field.accepts(beacon)) return false;
    if (beacon.salt !== present?.salt) {
      const sameBoot = beacon.liveStream === present?.liveStream;
      const isOld =
        beacon.stamp <= (this.stamps.get(beacon.salt) ?? -1) ||
        (sameBoot && ((beacon.originMs - present.originMs) | 0) < 0);
      if (isOld || (!sameBoot && !this.succeedsOurs(beacon, nowMs))) return isOld;
      this.join(beacon);
    }
    const followed = this.followed as Followed;
    const { overheard, clock } = followed;
    if (beacon.stamp > (this.stamps.get(beacon.salt) ?? -1)) {
      followed.beacon = beacon;
      followed.beaconMs = session.heardMs_ = nowMs;
      this.takeStamp(beacon.stamp);
    }
    session.turnMs_ = session.graceMs_ = beacon.broadcast ? 0 : beacon.cycleMs;
    limitAge(session, this.options);
    session.maxLateMs_ *= Math.min(1, clock.rate);
    if (beacon.anchor.offset < overheard.known.offset) return true;
    overheard.known = beacon.anchor;
    this.reread(beacon.anchor.offset);
    overheard.takeAnchor(beacon.anchor);
    return true;
  }

  /** Whether another boot in our aircraft's name is its next one, and no twin's: ours has fallen silent. */
  private succeedsOurs(beacon: Beacon, nowMs: number): boolean {
    const { followed } = this;
    const silentMs = nowMs - this.freshMs;
    if (!followed || silentMs >= this.downMs) return true;
    // A quiet broadcast is slow to be called down. One overdue beacon is enough if the other began in the silence.
    return (
      followed.beacon.broadcast &&
      beacon.stamp <= silentMs &&
      nowMs > followed.beaconMs + followed.beacon.cycleMs
    );
  }

  private join(beacon: Beacon): void {
    const { name, liveStream, broadcast, originMs, stamp } = beacon;
    this.link.start_("", Domain.Downlink + beacon.salt, 0, 0);
    this.field.settle(name, liveStream);
    this.followed = {
      beacon,
      beaconMs: this.driver.now_(),
      overheard: new PassiveReceiver(this.streams, liveStream, beacon.anchor),
      urgent: new UrgentReceiver(this.streams, liveStream),
      clock: new ListenerClock(this.link.session_, originMs, { stamp, atMs: this.driver.now_() }),
    };
    this.options.onSession({
      liveStream,
      name: nameFromWire(name),
      wireVersion: Wire.Version,
      broadcast,
      features: 0,
    });
  }

  private takeStamp(stamp: number): void {
    const { followed, stamps } = this;
    if (!followed || stamp <= (stamps.get(followed.beacon.salt) ?? -1)) return;
    this.freshMs = this.driver.now_();
    followed.clock.take({ stamp, atMs: this.freshMs });
    stamps.set(followed.beacon.salt, stamp);
    if (stamps.size > SESSIONS_KEPT) stamps.delete(stamps.keys().next().value as string);
  }

  /** An offset's high bits are only in its check, so each of the laps around the beacon's is tried, oldest first. */
  private reread(nearOffset: number): void {
    let frames = this.unread;
    this.unread = [];
    this.unreadBytes = 0;
    for (const lap of [-1.5, -0.5, 0.5]) {
      this.rereading = { offset: nearOffset + lap * Sequence.Space, failed: [] };
      for (const frame of frames) this.link.onFrame_(frame);
      this.link.session_.rejected_ -= frames.length - this.rereading.failed.length;
      frames = this.rereading.failed;
    }
    this.rereading = undefined;
  }
}
