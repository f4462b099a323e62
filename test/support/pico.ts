/** An app on the emulated Pico, the ether and a typed ground, in the chip's time. */

import { afterAll, beforeAll, describe } from "vitest";
import { buildForPico } from "../../hil/board/pico/flashing.js";
import { whyNoPico } from "../../hil/board/pico/pico.js";
import { PROFILES } from "../../hil/ether/index.js";
import { seededRandom } from "../../hil/random.js";
import { PicoFixture } from "../../hil/rig/pico-board.js";
import { Rig } from "../../hil/rig/rig.js";
import { DELIMITER } from "../../shared/link/wire.js";
import { Ground } from "./typed-flight.js";

const TICK_MS = 50;
/** The cases take the chip's time, and this computer may be many times slower. */
const TIMEOUT_MS = 3_600_000;

let fixture: PicoFixture;

/** One Renode serves the whole suite. */
export function describeOnPico(title: string, suite: () => void) {
  const missing = whyNoPico();
  if (missing) return void describe.skip(`${title} (skipped: ${missing})`, suite);
  describe(`${title} (emulated Pico)`, { timeout: TIMEOUT_MS }, () => {
    beforeAll(async () => {
      fixture = await PicoFixture.open();
    }, TIMEOUT_MS);
    afterAll(() => fixture?.close());
    suite();
  });
}

/** `config` is a project's, and `ground` is for the ground's endpoint. */
export async function flyOnPico(entry: string, { config = {}, radio = PROFILES.clean, ...options } = {}) {
  const build = await buildForPico({ entry, baud: radio.baud, ...config }, options.key);
  return new PicoFlight(build, await fixture.storageOf(build, options.key), { radio, ...options });
}

export class PicoFlight extends Rig {
  readonly pico = fixture.pico;
  readonly printed: string[] = [];
  ground!: Ground;
  private readonly random = seededRandom(this.seed, "ground");

  constructor(
    readonly build,
    readonly storage: Uint8Array,
    readonly options,
  ) {
    super({ radio: options.radio, seed: options.seed ?? 1, delimiter: DELIMITER });
    const wires = {
      onRadio: (bytes) => this.transmit("down", bytes),
      onConsole: (line) => this.printed.push(line),
      onExit: (reason) => {
        throw new Error(reason);
      },
    };
    const board = fixture.plugIn(this, wires, storage, options.drift);
    this.parties.down = { receive: board.write, serve: board.serve };
    this.parties.up = {
      receive: (bytes) => this.ground.endpoint.receive(bytes, this.nowMs),
      serve: () => {
        const { endpoint } = this.ground;
        const bytes = endpoint.nextPollMs() <= this.nowMs && endpoint.poll(this.nowMs);
        if (bytes) this.transmit("up", bytes);
        return Math.max(endpoint.nextPollMs(), this.nowMs + 0.05);
      },
    };
    this.restartGround();
    this.every(TICK_MS, () => this.ground.messenger.tick(this.nowMs));
  }

  restartGround() {
    const { key, radio, ground } = this.options;
    this.ground = new Ground(() => this.nowMs, this.random, {}, { key, baud: radio.baud, ...ground });
  }

  /** Until the link is up and the ground has the app's definitions. */
  connect(limitMs = 60_000) {
    const isUp = () => this.ground.endpoint.status(this.nowMs).state === "up";
    if (!this.runUntil(() => this.ground.catalogs.length > 0 && isUp(), limitMs))
      throw new Error(`no link; the board printed: ${this.printed.join("\n")}`);
  }

  /** The value of an expression on the board. */
  ask(expression: string) {
    return this.pico.ask(expression, this.runUntil.bind(this));
  }

  /** A power cut. */
  reboot() {
    this.ether.cut("down", this.nowMs);
    this.pico.powerOn();
  }
}
