/** Puts a build on the emulated Pico with the real flasher, which reaches the board's console by TCP on loopback. */

import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { setTimeout as sleep, setImmediate as yieldToEvents } from "node:timers/promises";
import { boardNamed } from "../../../host/build/boards.js";
import { buildProject, type ProjectBuild } from "../../../host/build/project/build-project.js";
import type { ProjectConfig } from "../../../host/build/project/config.js";
import { BoardConsole } from "../../../host/flash/board-console.js";
import { greet } from "../../../host/flash/board-facts.js";
import { install } from "../../../host/flash/install.js";
import { VirtualClock } from "../../virtual-clock.js";
import type { EmulatedPico } from "./pico.js";
import { STEP_MS } from "./renode.js";

/** The emulated Pico has its radios on the usual pins, whatever the project's are. */
export function wiredForPico(config: ProjectConfig): ProjectConfig {
  const usual = { uart: undefined, tx: undefined, rx: undefined };
  return { ...config, ...usual, secondRadio: config.secondRadio && { ...config.secondRadio, ...usual } };
}

/** As `kiteline build --board pico` does. The key is given to `flashPico`, so here only whether there is one counts. */
export function buildForPico(config: ProjectConfig, key?: Uint8Array): Promise<ProjectBuild> {
  return buildProject(boardNamed("pico"), { ...config, keyFile: key && "the rig's key" }, false);
}

/** Runs the board for as long as `use` takes, which is given the console's address and the board's time. */
export async function withConsolePort<T>(
  pico: EmulatedPico,
  use: (port: string, clock: VirtualClock) => Promise<T>,
): Promise<T> {
  const { wires } = pico;
  const clock = new VirtualClock();
  let isInUse = true;
  let running = Promise.resolve();
  const run = async (): Promise<void> => {
    while (isInUse) {
      const startMs = performance.now();
      pico.step();
      clock.advance(STEP_MS);
      // The other side is a process in real time, which a faster board would not wait for.
      await (performance.now() - startMs < STEP_MS / 2 ? sleep(STEP_MS / 2) : yieldToEvents());
    }
  };
  const server = createServer({ noDelay: true }, (socket) => {
    server.close();
    socket.on("data", (bytes) => pico.writeConsole(bytes)).on("error", () => {});
    pico.wires = { onConsoleBytes: (bytes) => socket.write(bytes) };
    running = run()
      .catch(() => {})
      .finally(() => socket.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    return await use(`tcp://127.0.0.1:${(server.address() as AddressInfo).port}`, clock);
  } finally {
    isInUse = false;
    server.close();
    await running;
    pico.wires = wires;
  }
}

/** Returns Storage as the flasher left it, for `boot`. The flasher's waits are in the board's time. */
export function flashPico(pico: EmulatedPico, build: ProjectBuild, key?: Uint8Array): Promise<Buffer> {
  return withConsolePort(pico, async (port, clock) => {
    const board = new BoardConsole(clock);
    let flashed!: Buffer;
    try {
      await board.open(port, 0);
      await greet(board);
      const ignore = (): void => {};
      await install(board, build, {
        key,
        removeKey: true,
        eraseSpool: false,
        onStep: ignore,
        onProgress: ignore,
        // How long the flasher then watches the app depends on this computer, and what the app stores meanwhile too.
        onStored: () => {
          flashed = pico.readStorage();
        },
      });
      return flashed;
    } finally {
      await board.close();
    }
  });
}
