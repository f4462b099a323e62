import type { Endpoint } from "../../shared/endpoint.js";
import { isUrgent } from "../../shared/gdp/urgent-format.js";
import type { EndpointOptions, LinkStatus, Role } from "../../shared/types.js";
import type { Observer } from "../check/index.js";
import { type Direction, type ExtraRadio, opposite } from "../ether/index.js";
import { type Random, randomInt, seededRandom } from "../random.js";
import type { Party, Rig } from "./rig.js";

/** An end that asks this many times at one instant to be polled is spinning. */
const MAX_POLLS_AT_ONCE = 10_000;
const TURN_SAMPLE_MS = 100;

/** The contract that the rig drives: `Endpoint`'s, or that of any protocol put beside it. */
export interface LinkEnd extends Pick<Endpoint, "sendWdp" | "sendGdp" | "receive" | "poll" | "nextPollMs"> {
  sendUrgent?: Endpoint["sendUrgent"];
  status?(nowMs: number): { turnMs?: number; paths?: { turnMs: number }[] };
}

export interface EndOptions {
  options?: Partial<EndpointOptions>;
  /** What its clock reads at every boot. Default 0. */
  clockStartMs?: number;
  /** 0.02 makes its clock run 2% fast. Default 0. */
  drift?: number;
}

interface RebootOptions {
  /** How long it is off. Default 0. */
  downMs?: number;
  /** For this boot and those after it. */
  options?: Partial<EndpointOptions>;
  /** Tells the checker that it keeps a record of what it delivered. */
  remembers?: boolean;
}

/** What an end needs besides its own options. */
export interface EndContext<T> {
  rig: Rig;
  observer?: Observer;
  /** Makes an endpoint, at the start and at each reboot. */
  create(options: EndpointOptions): T;
  /** Cuts what arrives into random pieces of 1 to this many bytes. */
  maxChunkBytes?: number;
  /** Of a third end, which joins the rig: a name for its random numbers. */
  label?: string;
}

/** Of one radio or two. */
export function longestTurnMs(status: LinkStatus): number {
  return Math.max(...(status.paths ?? [status]).map(({ turnMs }) => turnMs));
}

/** A party in this process: an endpoint, its own clock, and the application around it, which outlive its reboots. */
export class End<T extends LinkEnd> implements Party {
  /** That of the present boot, or of the last one while the end is off. */
  endpoint: T;
  onGdp: EndpointOptions["onGdp"];
  onWdp: EndpointOptions["onWdp"];
  onLoss: EndpointOptions["onLoss"];
  onSession: EndpointOptions["onSession"];
  running = true;
  /** The rig's path for each of the endpoint's. Reverse it to cross the cables. */
  cables: number[];
  /** The rig's path by which bytes last came. */
  heardPath = 0;
  private readonly rig: Rig;
  private readonly chunkRandom: Random;
  /** A third end's, if it has its own. */
  private readonly radio: ExtraRadio | undefined;
  private readonly outgoing: Direction;
  private readonly clockStartMs: number;
  /** What has been added to its clock since the boot, by steps and by changes of rate. */
  private shiftMs = 0;
  private clockRate: number;
  private bootMs = 0;
  private boots = 0;
  private lastClockMs = -Infinity;
  private source: (() => Uint8Array) | undefined;
  private refused: Uint8Array | undefined;
  private pollsAtOnce = 0;
  private lastPollMs = -1;
  private stalled: { untilMs: number; unread: Uint8Array[][] } | undefined;
  private readonly earlierTurns = [0, 1].map(() => ({ ms: 0, atMs: -Infinity }));

  constructor(
    readonly role: Role,
    private readonly context: EndContext<T>,
    private options: Partial<EndpointOptions> & { baud: number },
    { clockStartMs = 0, drift = 0 }: EndOptions = {},
  ) {
    this.rig = context.rig;
    this.chunkRandom = seededRandom(this.rig.seed, `${role} chunks`);
    this.outgoing = role === "ground" ? "up" : "down";
    if (context.label) this.radio = this.rig.join(this.outgoing, this);
    this.clockStartMs = clockStartMs;
    this.clockRate = 1 + drift;
    this.cables = (options.paths?.length ?? 1) > 1 ? [0, 1] : [0];
    this.endpoint = this.boot();
  }

  /** It is on, and not stalled. */
  get isAwake(): boolean {
    return this.running && this.rig.nowMs >= (this.stalled?.untilMs ?? 0);
  }

  /** The turn that it reports, if its protocol takes any: on one of the rig's paths, or else on the one in use. */
  turnMs(path = -1): number {
    const status = this.endpoint.status?.(this.clockMs());
    return (status?.paths?.[this.cables.indexOf(path)] ?? status)?.turnMs ?? 0;
  }

  /** The turn that a message was judged by: callbacks run after the rest of its chunk, which may have shortened it. */
  judgedTurnMs(path = 0): number {
    return Math.max(this.turnMs(path), this.earlierTurns[path].ms);
  }

  /** This end's own clock. */
  clockMs(): number {
    return Math.max(
      this.lastClockMs,
      this.clockStartMs + this.shiftMs + (this.rig.nowMs - this.bootMs) * this.clockRate,
    );
  }

  /** Moves its clock ahead, as when a laptop wakes from sleep. */
  stepClock(aheadMs: number): void {
    this.shiftMs += aheadMs;
  }

  /** Changes its clock's rate from now on, as the temperature does an RC oscillator's. */
  setDrift(drift: number): void {
    if (this.running) this.shiftMs += (this.rig.nowMs - this.bootMs) * (this.clockRate - 1 - drift);
    this.clockRate = 1 + drift;
  }

  /** Its computer is busy: it is not polled for this long at least, and then reads at once all that has come. */
  stall(forMs: number): void {
    this.stalled ??= { untilMs: 0, unread: [[], []] };
    this.stalled.untilMs = Math.max(this.stalled.untilMs, this.rig.nowMs + forMs);
  }

  /** False also while the end is off. */
  sendGdp(payload: Uint8Array): boolean {
    const taken = this.running && this.endpoint.sendGdp(payload, this.clockMs());
    if (taken) this.context.observer?.gdpAccepted(this.outgoing, payload, this.rig.nowMs);
    return taken;
  }

  sendUrgent(payload: Uint8Array): boolean {
    const taken = this.running && this.endpoint.sendUrgent?.(payload, this.clockMs()) === true;
    if (taken) this.context.observer?.urgentAccepted(payload);
    return taken;
  }

  sendWdp(channel: number, payload: Uint8Array): boolean {
    const taken = this.running && this.endpoint.sendWdp(channel, payload, this.clockMs());
    if (taken) this.context.observer?.wdpSent(this.outgoing, channel, payload, this.rig.nowMs);
    return taken;
  }

  /** Offers GDP messages as fast as they are taken, until the returned function is called. */
  saturate(source: () => Uint8Array): () => void {
    this.source = source;
    this.refused = undefined;
    return () => {
      this.source = undefined;
    };
  }

  /** Cuts the power, in the middle of a frame if one is being written, and starts a new endpoint. */
  reboot({ downMs = 0, options, remembers }: RebootOptions = {}): void {
    const { rig, radio } = this;
    if (radio) radio.cut(rig.nowMs);
    else if (!this.context.label)
      for (const path of this.cables) rig.ethers[path].cut(this.outgoing, rig.nowMs);
    if (this.stalled) this.stalled.unread = [[], []];
    this.shiftMs = 0;
    this.context.observer?.rebooted(this.role, rig.nowMs, { remembers });
    this.options = { ...this.options, ...options };
    this.running = false;
    this.bootMs = rig.nowMs + downMs;
    if (downMs === 0) this.endpoint = this.boot();
  }

  /** Hands it bytes as if from its UART. */
  receive(bytes: Uint8Array, path = 0): void {
    const own = this.cables.indexOf(path);
    if (own < 0) return;
    if (this.stalled && this.running) return void this.stalled.unread[path].push(bytes);
    this.heardPath = path;
    const { maxChunkBytes, observer } = this.context;
    if (observer && this.rig.nowMs > this.earlierTurns[path].atMs + TURN_SAMPLE_MS)
      this.earlierTurns[path] = { ms: this.turnMs(path), atMs: this.rig.nowMs };
    for (let at = 0; this.running && at < bytes.length; ) {
      const end = maxChunkBytes ? at + randomInt(this.chunkRandom, 1, maxChunkBytes) : bytes.length;
      // A view of a small array costs more than the endpoint's work on it.
      this.endpoint.receive(maxChunkBytes ? bytes.slice(at, end) : bytes, this.clockMs(), own);
      at = end;
    }
  }

  /** Polls only when the endpoint asks to be, as a driver that sleeps would. Returns when it next has work. */
  serve(): number {
    const { nowMs } = this.rig;
    const { stalled } = this;
    if (stalled) {
      if (nowMs < stalled.untilMs) return stalled.untilMs;
      this.stalled = undefined;
      // Node runs its timers before it reads.
      this.serve();
      for (const [path, unread] of stalled.unread.entries())
        if (unread.length > 0) this.receive(Buffer.concat(unread), path);
    }
    if (!this.running) {
      if (nowMs < this.bootMs) return this.bootMs;
      this.endpoint = this.boot();
    }
    for (;;) {
      this.offer();
      const wantedMs = this.endpoint.nextPollMs();
      const dueMs = this.toRigMs(wantedMs);
      if (dueMs > nowMs) return dueMs;
      this.countPoll(wantedMs);
      // Rounding between the two clocks must not leave this one a hair short of the time asked for.
      this.lastClockMs = Math.max(this.clockMs(), wantedMs);
      for (let own = 0; own < this.cables.length; own++) {
        const bytes = this.endpoint.poll(this.lastClockMs, own);
        if (bytes && this.radio) this.radio.write(bytes, nowMs);
        else if (bytes) this.rig.transmit(this.outgoing, bytes, this.cables[own]);
      }
    }
  }

  private toRigMs(clockMs: number): number {
    return this.bootMs + (clockMs - this.clockStartMs - this.shiftMs) / this.clockRate;
  }

  private countPoll(wantedMs: number): void {
    const { nowMs, seed } = this.rig;
    this.pollsAtOnce = nowMs === this.lastPollMs ? this.pollsAtOnce + 1 : 0;
    this.lastPollMs = nowMs;
    if (this.pollsAtOnce > MAX_POLLS_AT_ONCE) {
      throw new Error(
        `the ${this.role} spins at ${nowMs} ms: nextPollMs stays at ${wantedMs} while its clock reads ${this.clockMs()} (seed ${seed})`,
      );
    }
  }

  private offer(): void {
    while (this.source) {
      this.refused ??= this.source();
      if (!this.sendGdp(this.refused)) return;
      this.refused = undefined;
    }
  }

  private boot(): T {
    const { rig, role, options } = this;
    const { observer, create } = this.context;
    const incoming = opposite(this.outgoing);
    this.running = true;
    this.lastClockMs = -Infinity;
    return create({
      random: seededRandom(rig.seed, `${this.context.label ?? role} boot ${this.boots++}`),
      role,
      ...options,
      onGdp: (payload, id) => {
        if (isUrgent(id.stream)) observer?.urgentDelivered(payload, rig.nowMs);
        else observer?.gdpDelivered(incoming, payload, rig.nowMs);
        this.onGdp?.(payload, id);
      },
      onWdp: (channel, payload) => {
        observer?.wdpDelivered(incoming, channel, payload, rig.nowMs);
        this.onWdp?.(channel, payload);
      },
      onLoss: (report) => {
        observer?.lossReported(role, report, rig.nowMs);
        this.onLoss?.(report);
      },
      onSession: (session) => this.onSession?.(session),
    });
  }
}
