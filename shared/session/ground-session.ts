/**
 * One session as the ground runs it: both directions of GDP, and what the aircraft says of itself.
 *
 * - One radio at a time carries GDP. A term lasts until another does, and each report names its term.
 */

import { Downlink } from "../gdp/downlink.js";
import type { Streams } from "../gdp/streams.js";
import { Uplink } from "../gdp/uplink.js";
import type { UplinkQueue } from "../gdp/uplink-queue.js";
import { UrgentReceiver } from "../gdp/urgent-receiver.js";
import { Role } from "../link/control.js";
import { isLong, type LongStatus, type Status } from "../link/status.js";
import { Feature, Layout } from "../link/wire.js";
import type { Proposal } from "./ground-greeter.js";
import type { Cargo, GroundRadio } from "./ground-radio.js";
import { PairedWdp } from "./paired-wdp.js";

export class GroundSession implements Cargo {
  readonly name: number;
  readonly downlink: Downlink;
  readonly uplink: Uplink;
  /** Set if both ends have two paths. */
  readonly paired: PairedWdp | undefined;
  /** The last long status, and when it left the aircraft. */
  status: LongStatus | undefined;
  statusMs = 0;
  /** When a status last showed that all the aircraft's telemetry had arrived. */
  caughtUpMs = -Infinity;
  private term = 0;

  /** `radio` is the one in use. */
  constructor(
    { streams, queue }: { streams: Streams; queue: UplinkQueue },
    proposal: Proposal,
    public radio: GroundRadio,
  ) {
    const { backlogBytes, windowBytes, features, liveStream } = proposal.answer;
    const urgent =
      features & Feature.Urgent ? new UrgentReceiver(streams, liveStream || proposal.name) : undefined;
    const overheadBytes = Layout.OffsetBytes + radio.session.check_.size_ + 1;
    this.name = proposal.name;
    this.paired = proposal.joins === undefined ? undefined : new PairedWdp();
    this.downlink = new Downlink(streams, backlogBytes, urgent);
    this.uplink = new Uplink(radio.session, queue, windowBytes, overheadBytes, (size, arrived) =>
      this.radio.path.takeUplinkOutcome(size, arrived),
    );
    radio.assign(this, this.paired && Role.InUse, true);
  }

  /** Gives two radios their roles. The spare's is `quiet` if it is paid for. */
  assign(radio: GroundRadio, spare: GroundRadio | undefined, quiet: boolean, nowMs: number): void {
    if (radio !== this.radio) {
      this.term += Role.Term;
      this.uplink.move(radio.session);
      this.downlink.holes.senderIdle(nowMs, 0);
      this.radio = radio;
      radio.assign(this, this.term + Role.InUse);
    }
    spare?.assign(undefined, this.term + (quiet ? Role.Quiet : 0));
  }

  /** Of the radio in use. */
  takeStatus(status: Status, lateMs: number): void {
    const { radio, downlink } = this;
    const nowMs = radio.session.heardMs_;
    downlink.takeStatus(status, nowMs, radio.path.delay.timeoutMs);
    const released = radio.path.loss.reportOf(status)?.released ?? downlink.expected;
    const allSent = isLong(status)
      ? released + status.backlogBytes <= downlink.holes.highest
      : status.end && !status.more;
    if (allSent && downlink.holes.isEmpty) this.caughtUpMs = nowMs;
    if (isLong(status)) [this.status, this.statusMs] = [status, nowMs - lateMs];
  }
}
