import type { EndpointOptions, Role } from "../../shared/types.js";
import { Checker } from "../check/index.js";
import { DIRECTIONS, type Direction, type PathSettings, uartBytesPerSecond } from "../ether/index.js";
import { End, type EndOptions, type LinkEnd, type Setting } from "./end.js";
import { Rig, type RigOptions } from "./rig.js";

const CONTRACT_BACKLOG_BYTES = 8192;
/** Even the promptest message spends about this many byte-times on the UART. */
const LEAST_FRAME_BYTES = 32;
const DRAIN_STEP_MS = 100;

export interface HarnessOptions<T> extends RigOptions, Pick<Setting<T>, "create" | "maxChunkBytes"> {
  /** For both ends. */
  options?: Partial<EndpointOptions>;
  aircraft?: EndOptions;
  ground?: EndOptions;
  /** False leaves the checker unfed, for speed or to judge in another way. */
  check?: boolean;
}

/** The rig with an endpoint of any protocol at each end, and the checker watching both. */
export class Harness<T extends LinkEnd> extends Rig {
  readonly checker: Checker;
  readonly aircraft: End<T>;
  readonly ground: End<T>;

  constructor(setup: HarnessOptions<T>) {
    super(setup);
    const { radio, seed, create, maxChunkBytes } = setup;
    const air = { baud: radio.baud, ...setup.options, ...setup.aircraft?.options };
    const ground = { baud: radio.baud, ...setup.options, ...setup.ground?.options };
    this.checker = new Checker({
      seed,
      leastDelayMs: Math.max(
        ...DIRECTIONS.map((direction) => leastDelayMs(radio.baud, this.ether.settings(direction))),
      ),
      wdpMaxAgeMs: setup.options?.wdpMaxAgeMs,
      backlogBytes: {
        up: ground.backlogBytes ?? CONTRACT_BACKLOG_BYTES,
        down: air.backlogBytes ?? CONTRACT_BACKLOG_BYTES,
      },
    });
    const setting = {
      rig: this,
      witness: setup.check === false ? undefined : this.checker,
      create,
      maxChunkBytes,
    };
    this.parties.down = this.aircraft = new End("aircraft", setting, air, setup.aircraft ?? {});
    this.parties.up = this.ground = new End("ground", setting, ground, setup.ground ?? {});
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

function leastDelayMs(baud: number, { delayMs, airBytesPerSecond }: PathSettings): number {
  return delayMs + (1000 * LEAST_FRAME_BYTES) / Math.min(uartBytesPerSecond(baud), airBytesPerSecond);
}
