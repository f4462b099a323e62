import { Endpoint } from "../../shared/endpoint.js";
import { DELIMITER } from "../../shared/link/wire.js";
import type { EndpointOptions, Role } from "../../shared/types.js";
import { Checker, leastDelayOn } from "../check/index.js";
import { DIRECTIONS, type Direction } from "../ether/index.js";
import { End, type EndContext, type EndOptions, type LinkEnd } from "./end.js";
import { Rig, type RigOptions } from "./rig.js";

const CONTRACT_BACKLOG_BYTES = 8192;
/** Even the promptest message spends about this many byte-times on the UART. */
const LEAST_FRAME_BYTES = 32;
/** What a frame adds to a WDP message. */
const FRAME_BYTES = { keyed: 14, encrypted: 21 };
const DRAIN_STEP_MS = 100;

export interface PairOptions<T = Endpoint>
  extends RigOptions,
    Partial<Pick<EndContext<T>, "create" | "maxChunkBytes">> {
  /** For both ends. */
  options?: Partial<EndpointOptions>;
  aircraft?: EndOptions;
  ground?: EndOptions;
  /** False leaves the checker unfed, for speed or to judge in another way. */
  check?: boolean;
}

/**
 * The rig with an endpoint at each end, and the checker watching both. They are Kiteline's, unless `create` makes
 * another protocol's, or wraps them to watch or to break them.
 */
export class Pair<T extends LinkEnd = Endpoint> extends Rig {
  readonly checker: Checker;
  readonly aircraft: End<T>;
  readonly ground: End<T>;
  private readonly create: EndContext<T>["create"];
  private neighbours = 0;

  constructor(private readonly setup: PairOptions<T>) {
    super({ delimiter: DELIMITER, ...setup });
    const { radio, seed, maxChunkBytes } = setup;
    // Without `create`, nothing gives T a value other than its default.
    this.create = setup.create ?? ((options) => new Endpoint(options) as LinkEnd as T);
    const line = { baud: radio.baud, paths: setup.secondRadio && this.radios.map(({ baud }) => ({ baud })) };
    const air = { ...line, ...setup.options, ...setup.aircraft?.options };
    const ground = { ...line, ...setup.options, ...setup.ground?.options };
    const delays = this.radios.map(leastDelayOn);
    const frameBytes = air.encrypt ? FRAME_BYTES.encrypted : FRAME_BYTES.keyed;
    this.checker = new Checker({
      seed,
      pathOf: (direction) => this.receiver(direction).heardPath,
      leastDelayMs: (bytes, path) => delays[path](Math.max(LEAST_FRAME_BYTES, bytes + frameBytes)),
      turnMs: (path) => Math.max(this.aircraft.judgedTurnMs(path), this.ground.judgedTurnMs(path)),
      wdpMaxAgeMs: setup.options?.wdpMaxAgeMs,
      backlogBytes: {
        up: ground.backlogBytes ?? CONTRACT_BACKLOG_BYTES,
        down: air.backlogBytes ?? CONTRACT_BACKLOG_BYTES,
      },
    });
    const observer = setup.check === false ? undefined : this.checker;
    const context = { rig: this, observer, create: this.create, maxChunkBytes };
    this.parties.down = this.aircraft = new End("aircraft", context, air, setup.aircraft);
    this.parties.up = this.ground = new End("ground", context, ground, setup.ground);
  }

  /**
   * Switches on a third end with the same radio settings: a second aircraft, a second station or a listener. The
   * checker is told what it delivers, for G9.
   */
  add(role: EndpointOptions["role"], { options, ...clock }: EndOptions = {}): End<T> {
    const { setup } = this;
    const side = role === "aircraft" ? role : "ground";
    const observer = setup.check === false || role === "listener" ? undefined : this.checker.neighbour(side);
    const context = { rig: this, observer, create: this.create, label: `neighbour ${this.neighbours++}` };
    return new End(side, context, { baud: setup.radio.baud, ...setup.options, ...options, role }, clock);
  }

  end(role: Role): End<T> {
    return role === "ground" ? this.ground : this.aircraft;
  }

  sender(direction: Direction): End<T> {
    return direction === "up" ? this.ground : this.aircraft;
  }

  receiver(direction: Direction): End<T> {
    return direction === "up" ? this.aircraft : this.ground;
  }

  /** Runs until the checker is owed no GDP message, or for `limitMs`. Returns whether all arrived. */
  drain(limitMs: number): boolean {
    const endMs = this.nowMs + limitMs;
    while (DIRECTIONS.some((direction) => this.checker.outstanding(direction) > 0)) {
      if (this.nowMs >= endMs) return false;
      this.run(Math.min(DRAIN_STEP_MS, endMs - this.nowMs));
    }
    return true;
  }
}
