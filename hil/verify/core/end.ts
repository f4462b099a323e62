/** One end in a search of the core: a real endpoint, and a small application that reports to the checker. */
import type { Endpoint } from "../../../shared/endpoint.js";
import { isUrgent } from "../../../shared/gdp/urgent-format.js";
import { Limit } from "../../../shared/link/wire.js";
import type { LinkStatus, MessageId, Role } from "../../../shared/types.js";
import type { Checker, Observer } from "../../check/index.js";
import { type Direction, opposite } from "../../ether/index.js";
import { seededRandom } from "../../random.js";
import { watchNonces } from "../../rig/nonces.js";
import type { EndpointClass } from "./load.js";
import { MESSAGE_BYTES, type Scene } from "./scene.js";

export const BAUD = 57_600;
const KEY = new Uint8Array(Limit.KeyBytes).fill(7);
const NOTHING = new Uint8Array();
const WDP_GAP_MS = 10;
/** How long a durable ground takes to store a message. */
const SYNC_MS = 30;
/** Without a boot count, the core relies on no two boots hearing a greeting at the very same clock reading. */
const BOOT_SKEW_MS = 0.001;

/** What an end needs of the execution around it. */
export interface World {
  readonly nowMs: number;
  readonly scene: Scene;
  readonly checker: Checker;
  /** Adds a line to the trace, if one is being kept. */
  note(role: Role, action: () => string): void;
}

function textOf(payload: Uint8Array): string {
  return String.fromCharCode(...payload)
    .replace(/\.+$/, "")
    .replace(/[^ -~]/g, "?");
}

export class SearchEnd {
  readonly outgoing: Direction;
  endpoint: Endpoint;
  /** GDP messages that it has yet to give the endpoint. */
  unoffered = 0;
  wdpDelivered = 0;
  /** For each path: what it has written of the next frame, its last frame, and when that has left. */
  readonly lines: { unfinished: Uint8Array; written: Uint8Array; freeMs: number }[];
  private readonly observer: Observer;
  private boots = 0;
  private bootMs = 0;
  private messages = 0;
  private sessions = 0;
  private chores: { atMs: number; action: () => void }[] = [];
  /** The last recorded message of each stream, oldest first. */
  private readonly recorded = new Map<number, MessageId>();

  constructor(
    readonly role: Role,
    private readonly Core: EndpointClass,
    private readonly world: World,
    readonly isNeighbour = false,
  ) {
    this.observer = isNeighbour ? world.checker.neighbour(role) : world.checker;
    this.outgoing = role === "ground" ? "up" : "down";
    const length = world.scene.twoPaths ? 2 : 1;
    this.lines = Array.from({ length }, () => ({ unfinished: NOTHING, written: NOTHING, freeMs: 0 }));
    this.endpoint = this.boot();
  }

  /** Every boot's clock starts at about zero. */
  get clockMs(): number {
    return this.world.nowMs - this.bootMs;
  }

  /** Everything that it was to send has been sent, and acknowledged or reported. A ground also knows a deaf radio for one. */
  get isSettled(): boolean {
    // A second station has nothing to send, but must have had its try.
    if (this.isNeighbour) return this.role === "aircraft" || this.status.problem === "taken";
    const { checker, scene } = this.world;
    if (this.unoffered > 0 || this.chores.length > 0 || checker.outstanding(this.outgoing) > 0) return false;
    const { backlogBytes, radio, paths } = this.status;
    if (paths?.some(({ state }) => state !== "up")) return false;
    return backlogBytes === 0 && (!scene.deaf || this.role === "aircraft" || radio?.takesTurns === false);
  }

  get status(): LinkStatus {
    return this.endpoint.status(this.clockMs);
  }

  /** When `serve` next has work. */
  dueMs(): number {
    return Math.min(this.endpoint.nextPollMs() + this.bootMs, this.chores[0]?.atMs ?? Infinity);
  }

  /** Does what is due, and returns what the endpoint writes on each path. */
  serve(): (Uint8Array | undefined)[] {
    while (this.chores.length > 0 && this.chores[0].atMs <= this.world.nowMs) this.chores.shift()?.action();
    while (this.unoffered > 0 && this.send("sendGdp")) this.unoffered--;
    const wantedMs = this.endpoint.nextPollMs();
    // Rounding between the two clocks must not leave this one short of the time asked for.
    return wantedMs + this.bootMs <= this.world.nowMs
      ? this.lines.map((_, path) => this.endpoint.poll(Math.max(wantedMs, this.clockMs), path))
      : [];
  }

  /** Offers the next message. No two are alike: "a3" is the aircraft's fourth. */
  send(call: "sendGdp" | "sendWdp" | "sendUrgent"): boolean {
    const { endpoint, observer, outgoing, clockMs, world } = this;
    const text = (this.isNeighbour ? "n" : this.role[0]) + this.messages;
    const payload = Uint8Array.from(text.padEnd(MESSAGE_BYTES, "."), (character) => character.charCodeAt(0));
    const isTaken =
      call === "sendWdp" ? endpoint.sendWdp(0, payload, clockMs) : endpoint[call](payload, clockMs);
    if (!isTaken) return false;
    this.messages++;
    if (call === "sendGdp") observer.gdpAccepted(outgoing, payload, world.nowMs);
    else if (call === "sendWdp") observer.wdpSent(outgoing, 0, payload, world.nowMs);
    else observer.urgentAccepted(payload);
    world.note(this.role, () => `${call} ${text}`);
    return true;
  }

  /** Has the scene's traffic to send once more. */
  startAgain(): void {
    this.unoffered += this.world.scene[this.outgoing];
    this.planWdp();
    this.planUrgent();
  }

  reboot(): void {
    this.world.checker.rebooted(this.role, this.world.nowMs, { remembers: this.isDurable });
    this.boots++;
    this.endpoint = this.boot();
  }

  private get isDurable(): boolean {
    return this.role === "ground" && this.world.scene.durable === true;
  }

  private planWdp(): void {
    for (let i = 0; i < this.world.scene.wdp; i++) this.later(i * WDP_GAP_MS, () => this.send("sendWdp"));
  }

  private planUrgent(): void {
    const count = this.role === "aircraft" && !this.isNeighbour ? (this.world.scene.urgent ?? 0) : 0;
    for (let i = 0; i < count; i++) this.later(0, () => this.send("sendUrgent"));
  }

  private later(delayMs: number, action: () => void): void {
    const atMs = this.world.nowMs + delayMs;
    this.chores.splice(this.chores.findLastIndex((chore) => chore.atMs <= atMs) + 1, 0, { atMs, action });
  }

  /** For a durable ground, only what has been stored counts as delivered: a restart loses the rest. */
  private keep(store: () => void): void {
    if (!this.isDurable) return void store();
    const receipt = this.endpoint.receipt();
    this.later(SYNC_MS, () => {
      store();
      this.endpoint.commit(receipt, this.clockMs);
    });
  }

  private boot(): Endpoint {
    const { role, world } = this;
    const { scene } = world;
    const checker = this.observer;
    const incoming = opposite(this.outgoing);
    const isAircraft = role === "aircraft";
    this.bootMs = world.nowMs - (scene.keyed ? 0 : this.boots * BOOT_SKEW_MS);
    this.unoffered = this.isNeighbour ? 0 : scene[this.outgoing];
    for (const line of this.lines) line.unfinished = NOTHING;
    this.sessions = 0;
    this.chores = [];
    this.planUrgent();
    const endpoint = new this.Core({
      role,
      paths: this.lines.map(() => ({ baud: BAUD })),
      name: isAircraft && scene.neighbour ? (this.isNeighbour ? "other" : "own") : undefined,
      key: scene.keyed ? KEY : undefined,
      encrypt: scene.encrypted,
      bootCount: isAircraft && scene.keyed ? this.boots : undefined,
      // The aircraft's random numbers are the same at every boot, as a board's may be.
      random: seededRandom(isAircraft ? 0 : this.boots, this.isNeighbour && !isAircraft ? "neighbour" : role),
      ...(this.isDurable && { durable: true, resume: [...this.recorded.values()] }),
      onGdp: (payload, id) =>
        this.keep(() => {
          world.note(role, () => `${this.isDurable ? "recorded" : "onGdp"} ${textOf(payload)}`);
          this.recorded.set(id.stream, id);
          if (isUrgent(id.stream)) checker.urgentDelivered(payload, world.nowMs);
          else checker.gdpDelivered(incoming, payload, world.nowMs);
        }),
      onLoss: (report) => {
        const tell = (what = ""): void => {
          world.note(role, () => `onLoss ${report.kind} ${what}`);
          checker.lossReported(role, report, world.nowMs);
        };
        // Only reports about the downlink have a place in the recording.
        if (report.kind === "possibly-lost") tell(report.messages.map(textOf).join());
        else this.keep(tell);
      },
      onWdp: (channel, payload) => {
        world.note(role, () => `onWdp ${textOf(payload)}`);
        this.wdpDelivered++;
        checker.wdpDelivered(incoming, channel, payload, world.nowMs);
      },
      onSession: () => {
        world.note(role, () => "onSession");
        // A second aircraft sends nothing, so that the first to go astray is a command.
        if (this.isNeighbour && isAircraft) return;
        // A later session needs data of its own, or an old frame would have nothing to be mistaken for.
        if (this.sessions++ > 0) this.unoffered++;
        this.planWdp();
      },
    });
    return watchNonces(endpoint, (nonce) => world.checker.encrypted(nonce, world.nowMs));
  }
}
