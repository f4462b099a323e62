/** The emulated Pico as a rig's board. It runs in the rig's time, a step behind at most. */

import type { ProjectBuild } from "../../host/build/project/build-project.js";
import type { Board } from "../board/board.js";
import { flashPico } from "../board/pico/flashing.js";
import { EmulatedPico } from "../board/pico/pico.js";
import { STEP_MS } from "../board/pico/renode.js";
import type { Wires } from "./board-end.js";
import type { Rig } from "./rig.js";

/** One board for many runs. Each run finds it as the flasher left it, and a build is flashed only once. */
export class PicoFixture {
  private readonly blank: Buffer;
  private readonly flashed = new Map<string, Buffer>();

  private constructor(readonly pico: EmulatedPico) {
    this.blank = pico.readStorage();
  }

  static async open(): Promise<PicoFixture> {
    return new PicoFixture(await EmulatedPico.start());
  }

  /** The Storage of a new board after this build has been flashed. */
  async storageOf(build: ProjectBuild, key?: Uint8Array): Promise<Buffer> {
    const name = JSON.stringify([build.bundle.buildId, build.storageBytes, key]);
    if (!this.flashed.has(name)) {
      this.pico.wires = {};
      this.pico.boot(this.blank);
      this.flashed.set(name, await flashPico(this.pico, build, key));
    }
    return this.flashed.get(name) as Buffer;
  }

  /** Its app starts at the rig's present time. */
  plugIn(rig: Rig, wires: Wires, storage: Uint8Array, drift = 0) {
    const { pico } = this;
    Object.assign(pico, { wires, drift, cutSeed: rig.seed << 8 });
    pico.boot(storage);
    let dueMs = rig.nowMs + STEP_MS;
    return {
      description: pico.description,
      write: (bytes) => pico.write(bytes),
      writeSerial2: (bytes) => pico.writeSerial2(bytes),
      evaluate: (code) => pico.evaluate(code),
      serve() {
        try {
          for (; dueMs <= rig.nowMs; dueMs += STEP_MS) pico.step();
        } catch (error) {
          pico.powered = false;
          wires.onExit((error as Error).message);
        }
        return dueMs;
      },
      cutPower: () => pico.powerOff(),
      restart: async () => pico.powerOn(),
      stop: async () => pico.powerOff(),
    } satisfies Board;
  }

  close(): Promise<void> {
    return this.pico.stop();
  }
}
