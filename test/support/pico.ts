/** An app on the emulated Pico, the ether and a typed ground, in the chip's time. */

import { afterAll, beforeAll, describe } from "vitest";
import { buildForPico } from "../../hil/board/pico/flashing.js";
import { whyNoPico } from "../../hil/board/pico/pico.js";
import { STEP_MS } from "../../hil/board/pico/renode.js";
import { PROFILES } from "../../hil/ether/index.js";
import { PicoFixture } from "../../hil/rig/pico-board.js";
import { TypedRig } from "./typed-flight.js";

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

export class PicoFlight extends TypedRig {
  readonly pico = fixture.pico;

  constructor(
    readonly build,
    readonly storage: Uint8Array,
    readonly options,
  ) {
    super({ ...options, ground: { key: options.key, ...options.ground } }, STEP_MS);
    const wires = {
      onRadio: (bytes) => this.transmit("down", bytes),
      ...(options.secondRadio && { onSerial2: (bytes) => this.transmit("down", bytes, 1) }),
      onConsole: (line) => this.printed.push(line),
      onExit: (reason) => {
        throw new Error(reason);
      },
    };
    const board = fixture.plugIn(this, wires, storage, options.drift);
    this.parties.down = {
      receive: (bytes, path) => (path ? board.writeSerial2 : board.write)(bytes),
      serve: board.serve,
    };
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
