/** The bench's numbered messages, as the host knows them. */

import { Wire } from "../../shared/link/wire.js";
import { toBinary } from "../board/board.js";
import { DIRECTIONS, type Direction } from "../ether/index.js";
import { randomInt, seededRandom } from "../random.js";
import { type Scenario, SERVICES, type Service } from "../scenario/scenario.js";
import { makePayload } from "./firmware/payload.js";

/** How often a stream at the rate "max" tops up the backlog. */
export const SATURATE_EVERY_MS = 20;
const BYTE_VALUES = 256;
/** Interrupts a program if it reaches Espruino's console. */
const CONTROL_C = 0x03;

/** Each of the four streams numbers from its own base, so that an echo cannot pass for a message. */
export function firstId(direction: Direction, service: Service): number {
  return (DIRECTIONS.indexOf(direction) * SERVICES.length + SERVICES.indexOf(service)) << 28;
}

export class TestMessages {
  /** Repeated, it fills the messages. */
  readonly cycle: Uint8Array;
  readonly pattern: string;

  constructor(
    private readonly scenario: Scenario,
    seed: number,
  ) {
    const random = seededRandom(seed, "payloads");
    const framing = [Wire.Delimiter, Wire.Escape, CONTROL_C];
    // Every byte value once: a random draw this short would hold more or fewer to escape than random data does.
    const cycle = Array.from({ length: BYTE_VALUES }, (_, value) =>
      scenario.fill === "framing" ? framing[value % framing.length] : value,
    );
    for (let at = cycle.length - 1; at > 0; at--) {
      const other = randomInt(random, 0, at);
      [cycle[at], cycle[other]] = [cycle[other], cycle[at]];
    }
    this.cycle = Uint8Array.from(cycle);
    const sizes = DIRECTIONS.flatMap((direction) => SERVICES.map((each) => this.sizeBytes(direction, each)));
    const length = BYTE_VALUES + Math.max(...sizes);
    this.pattern = toBinary(this.cycle)
      .repeat(Math.ceil(length / BYTE_VALUES))
      .slice(0, length);
  }

  sizeBytes(direction: Direction, service: Service): number {
    return this.scenario.traffic[direction][service]?.sizeBytes ?? 0;
  }

  /** One character a byte. */
  payload(direction: Direction, service: Service, id: number): string {
    return makePayload(id, this.sizeBytes(direction, service), this.pattern);
  }
}
