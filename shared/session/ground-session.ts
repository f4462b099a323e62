/** One session as the ground runs it: both directions of GDP, what the aircraft says of itself, and its radio. */

import { Downlink } from "../gdp/downlink.js";
import type { Streams } from "../gdp/streams.js";
import { Uplink } from "../gdp/uplink.js";
import type { UplinkQueue } from "../gdp/uplink-queue.js";
import { UrgentReceiver } from "../gdp/urgent-receiver.js";
import { downMsOf } from "../link/session.js";
import { isLong, type LongStatus, type Status } from "../link/status.js";
import { Feature, Layout } from "../link/wire.js";
import type { FrameStart } from "../path/arrivals.js";
import type { GroundClock } from "./ground-clock.js";
import type { Proposal } from "./ground-greeter.js";
import { type Cargo, GroundRadio, type RadioPort } from "./ground-radio.js";

/** The first statuses after an outage say that no report arrives, until one has. After this long it is a fault. */
const UNHEARD_MS = 900;

export class GroundSession implements Cargo {
  readonly downlink: Downlink;
  readonly uplink: Uplink;
  readonly radio: GroundRadio;
  /** The last long status, and when it left the aircraft. */
  status: LongStatus | undefined;
  statusMs = 0;
  /** When a status last showed that all the aircraft's telemetry had arrived. */
  caughtUpMs = -Infinity;
  /** The last status, and since when statuses have said that no report arrives. */
  private last = { deaf: false, atMs: -Infinity, deafSinceMs: 0 };

  constructor(
    port: RadioPort,
    { streams, queue }: { streams: Streams; queue: UplinkQueue },
    readonly proposal: Proposal,
    readonly clock: GroundClock,
    nowMs: number,
  ) {
    const { session_: session } = port.link;
    const { backlogBytes, windowBytes, features, liveStream } = proposal.answer;
    const urgent =
      features & Feature.Urgent ? new UrgentReceiver(streams, liveStream || proposal.name) : undefined;
    const overheadBytes = Layout.OffsetBytes + session.check_.size_ + 1;
    this.downlink = new Downlink(streams, backlogBytes, urgent);
    this.uplink = new Uplink(session, queue, windowBytes, overheadBytes, (size, arrived) =>
      this.radio.path.takeUplinkOutcome(size, arrived),
    );
    this.radio = new GroundRadio(port, this, nowMs);
  }

  /** The aircraft keeps saying that it gets no reports. */
  get unheard(): boolean {
    return this.last.atMs - this.last.deafSinceMs > UNHEARD_MS;
  }

  /** `size` is the status's own, on the wire. */
  takeStatus(status: Status, start: FrameStart, size: number, lateMs: number): void {
    const { last, radio, downlink } = this;
    const nowMs = radio.session.heardMs_;
    const stillDeaf = status.deaf && last.deaf && nowMs - last.atMs < downMsOf(radio.session);
    this.last = { deaf: status.deaf, atMs: nowMs, deafSinceMs: stillDeaf ? last.deafSinceMs : nowMs };
    downlink.takeStatus(status, nowMs, radio.path.delay.timeoutMs);
    const released = radio.path.loss.reportOf(status)?.released ?? downlink.expected;
    const allSent = isLong(status)
      ? released + status.backlogBytes <= downlink.holes.highest
      : status.end && !status.more;
    if (allSent && downlink.holes.isEmpty) this.caughtUpMs = nowMs;
    if (isLong(status)) [this.status, this.statusMs] = [status, nowMs - lateMs];
    radio.takeStatus(status, start, size, nowMs);
  }
}
