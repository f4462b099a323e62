import type { LossReport, Role } from "../../shared/types.js";
import { DIRECTIONS, type Direction, opposite } from "../ether/settings.js";
import { GdpLedger } from "./gdp-ledger.js";
import { describePayload, describeViolation, type Finding, type Violation } from "./violation.js";
import { WdpLedger, type WdpLimits } from "./wdp-ledger.js";

/** Later violations are most often consequences of the first, and are not kept. */
const MAX_VIOLATIONS = 100;
/** An aircraft that took something of its station's this lately still hears it, whatever its clock. */
const HEARD_MS = 1500;

/** Whoever is told what an application sends and gets. */
export type Observer = Pick<
  Checker,
  "gdpAccepted" | "gdpDelivered" | "wdpSent" | "wdpDelivered" | "lossReported" | "rebooted"
> &
  Pick<Checker, "urgentAccepted" | "urgentDelivered">;

export interface CheckerOptions extends WdpLimits {
  /** Named in every violation, so that the run can be repeated. */
  seed: number;
  /** With two radios: the path that has brought the message which is being delivered. Each has its own least delay. */
  pathOf?: (direction: Direction) => number;
  /** The most GDP payload that a sender may hold undelivered. Without it, G7 is not judged. */
  backlogBytes?: number | Record<Direction, number>;
}

/**
 * Judges the guarantees from what the applications at the two ends see, all on one clock that starts
 * near 0. It knows nothing of the wire, and shares no code with the core.
 */
export class Checker {
  /** The first 100. */
  readonly violations: Violation[] = [];
  private readonly gdp = { up: new GdpLedger("uplink"), down: new GdpLedger("downlink") };
  private readonly urgent = new GdpLedger("urgent");
  private readonly wdp: Record<Direction, WdpLedger>;
  private readonly overfull = { up: false, down: false };
  /** What second stations have sent. Their messages must differ from the first's. */
  private readonly foreign = new Set<string>();
  private readonly nonces = new Set<string>();
  /** When this boot of the aircraft last took a message of its own station's. */
  private commandedMs = -Infinity;

  constructor(private readonly options: CheckerOptions) {
    this.wdp = { up: new WdpLedger("uplink", options), down: new WdpLedger("downlink", options) };
  }

  gdpAccepted(direction: Direction, payload: Uint8Array, atMs: number): void {
    const ledger = this.gdp[direction];
    ledger.accepted(payload);
    const { backlogBytes = Infinity } = this.options;
    const limitBytes = typeof backlogBytes === "number" ? backlogBytes : backlogBytes[direction];
    const overfull = ledger.undeliveredBytes > limitBytes;
    if (overfull && !this.overfull[direction]) {
      const message = `${direction}link GDP took a message (${describePayload(payload)}) that puts ${ledger.undeliveredBytes} bytes in a backlog of ${limitBytes}`;
      this.record({ guarantee: "G7", message }, atMs);
    }
    this.overfull[direction] = overfull;
  }

  gdpDelivered(direction: Direction, payload: Uint8Array, atMs: number): void {
    if (direction === "up" && this.isForeign(payload, atMs)) return;
    const finding = this.gdp[direction].delivered(payload);
    this.record(finding && asEcho(finding, this.gdp[opposite(direction)]), atMs);
  }

  urgentAccepted(payload: Uint8Array): void {
    this.urgent.accepted(payload);
  }

  urgentDelivered(payload: Uint8Array, atMs: number): void {
    // A new boot's urgent messages may pass the report of the last one's end, which G6 judges.
    this.urgent.streamEnded();
    this.recordUrgent(this.urgent.delivered(payload), atMs);
  }

  /** The ground took back a message that it had not begun to send. */
  gdpWithdrawn(payload: Uint8Array, atMs = 0): void {
    this.record(this.gdp.up.released([payload]), atMs);
  }

  wdpSent(direction: Direction, channel: number, payload: Uint8Array, atMs: number): void {
    this.wdp[direction].sent(channel, payload, atMs);
  }

  wdpDelivered(direction: Direction, channel: number, payload: Uint8Array, atMs: number): void {
    if (direction === "up" && this.isForeign(payload, atMs)) return;
    const finding = this.wdp[direction].delivered(channel, payload, atMs, this.options.pathOf?.(direction));
    this.record(finding && asEcho(finding, this.wdp[opposite(direction)]), atMs);
  }

  /** `role` is the end that was told. */
  lossReported(role: Role, report: LossReport, atMs: number): void {
    const outgoing = role === "ground" ? "up" : "down";
    if (report.kind === "possibly-lost") this.record(this.gdp[outgoing].released(report.messages), atMs);
    if (report.kind === "stream-ended") this.gdp[opposite(outgoing)].streamEnded();
  }

  /** A ground that `remembers` what it delivered may deliver none of it again. */
  rebooted(role: Role, _atMs: number, { remembers = false }: { remembers?: boolean } = {}): void {
    const outgoing = role === "ground" ? "up" : "down";
    if (role === "aircraft") this.commandedMs = -Infinity;
    this.gdp[outgoing].senderRebooted();
    // Commands are never repeated, since one must not run twice.
    this.gdp[opposite(outgoing)].receiverRebooted(role === "ground" && !remembers, remembers);
    if (role === "aircraft") this.urgent.senderRebooted();
    else this.urgent.receiverRebooted(!remembers, remembers);
    for (const direction of DIRECTIONS) this.wdp[direction].rebooted();
  }

  /**
   * The observer for a second aircraft or station. No command of the first station's may reach that aircraft. That
   * station may have the first aircraft only when its own is not heard, and what it then gets is not owed to the first.
   */
  neighbour(role: Role): Observer {
    const ignore = (): void => undefined;
    const strayed = (payload: Uint8Array, atMs: number): void => {
      if (!this.gdp.up.carries(payload) && !this.wdp.up.carries(payload)) return;
      const message = `a command (${describePayload(payload)}) passed to another aircraft`;
      this.record({ guarantee: "G9", message }, atMs);
    };
    const sent = (payload: Uint8Array): void => void this.foreign.add(payload.join());
    const isAircraft = role === "aircraft";
    return {
      gdpAccepted: isAircraft ? ignore : (_direction, payload) => sent(payload),
      wdpSent: isAircraft ? ignore : (_direction, _channel, payload) => sent(payload),
      gdpDelivered: (_direction, payload, atMs) =>
        isAircraft ? strayed(payload, atMs) : this.gdp.down.deliveredElsewhere(payload),
      wdpDelivered: isAircraft ? (_direction, _channel, payload, atMs) => strayed(payload, atMs) : ignore,
      urgentAccepted: ignore,
      urgentDelivered: isAircraft ? ignore : (payload) => this.urgent.deliveredElsewhere(payload),
      lossReported: ignore,
      rebooted: ignore,
    };
  }

  /** Any end under the one key has encrypted a frame with this nonce. */
  encrypted(nonce: string, atMs: number): void {
    if (this.nonces.has(nonce)) {
      const message = `the nonce ${Buffer.from(nonce, "latin1").toString("hex")} was used again`;
      this.record({ guarantee: "G11", message }, atMs);
    }
    this.nonces.add(nonce);
  }

  /** So many packets collided on a link that had settled, had no faults and was alone on its frequency. */
  collided(packets: number, atMs: number): void {
    const message = `both ends spoke at once, and ${packets} packets were lost`;
    if (packets > 0) this.record({ guarantee: "turns", message }, atMs);
  }

  /** How many accepted GDP messages are still owed, urgent ones included. */
  outstanding(direction: Direction): number {
    return this.gdp[direction].owed().length + (direction === "down" ? this.urgent.owed().length : 0);
  }

  /** Call once the link has healed and had time to drain: whatever is still owed then breaks G2. */
  finish(atMs: number): void {
    for (const direction of DIRECTIONS) this.record(this.gdp[direction].finish(), atMs);
    this.urgent.streamEnded();
    this.recordUrgent(this.urgent.finish(), atMs);
  }

  /** Throws the first violation, if there is one. */
  assertHeld(): void {
    if (this.violations.length > 0) throw new Error(describeViolation(this.violations[0]));
  }

  /** Judges a message that the aircraft has taken, if it is a second station's. */
  private isForeign(payload: Uint8Array, atMs: number): boolean {
    const sinceMs = atMs - this.commandedMs;
    const isForeign = this.foreign.size > 0 && this.foreign.has(payload.join());
    this.commandedMs = isForeign ? -Infinity : atMs;
    if (isForeign && sinceMs < HEARD_MS) {
      const message = `the aircraft went to another station ${Math.round(sinceMs)} ms after it heard its own`;
      this.record({ guarantee: "G9", message }, atMs);
    }
    return isForeign;
  }

  private recordUrgent(finding: Finding | undefined, atMs: number): void {
    this.record(finding && { ...finding, guarantee: "G10" }, atMs);
  }

  private record(finding: Finding | undefined, atMs: number): void {
    if (!finding || this.violations.length >= MAX_VIOLATIONS) return;
    const { guarantee, message } = finding;
    this.violations.push({ guarantee, message, atMs, seed: this.options.seed });
  }
}

/** A payload that only the other direction has carried is an echo. */
function asEcho(finding: Finding, back: GdpLedger | WdpLedger): Finding {
  if (!finding.unknown || !back.carries(finding.unknown)) return finding;
  return { guarantee: "G8", message: `an end accepted its own echo (${describePayload(finding.unknown)})` };
}
