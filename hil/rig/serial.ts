/** A board on serial ports: one to its radio UART, directly or through radios, and one to its console. */

import { setTimeout as sleep } from "node:timers/promises";
import type { Port } from "../../host/transport/port.js";
import type { Board } from "../board/board.js";
import { ConsoleLines, NO_ECHO } from "../board/console-lines.js";
import { type Wires, wireRadioPort } from "./board-end.js";
import type { RealTimeRig } from "./real-time.js";

const DTR_PULSE_MS = 100;
/** After a reset, a board's USB port is tried this often, this far apart. */
const REOPEN_TRIES = 10;
const REOPEN_EVERY_MS = 1000;
const CLEAR_LINE = "\x03";
/** Printed once the console is open: what it says before that is left over from earlier. */
const FRESH = "#kiteline fresh";

export interface SerialSettings {
  port: string;
  consolePort?: string;
  consoleBaud: number;
  reset: "console" | "dtr";
}

export class SerialBoard implements Board {
  readonly description: string;
  private console: Port | undefined;
  private radio: { port: Port; write(bytes: Uint8Array): void } | undefined;
  private resetting: Promise<void> | undefined;

  constructor(
    private readonly rig: RealTimeRig,
    private readonly wires: Wires,
    private readonly settings: SerialSettings,
  ) {
    this.description = `a board on ${settings.port}`;
  }

  async open(baud: number): Promise<this> {
    this.radio = await wireRadioPort(this.rig, this.wires, this.settings.port, baud);
    await this.openConsole();
    this.reload();
    return this;
  }

  write(bytes: Uint8Array): void {
    this.radio?.write(bytes);
  }

  evaluate(code: string): void {
    this.console?.write(`${NO_ECHO}${code}\n`);
  }

  async restart(): Promise<void> {
    if (this.settings.reset === "console") return this.reload();
    this.resetting ??= this.resetByDtr().finally(() => {
      this.resetting = undefined;
    });
    await this.resetting;
  }

  /** The board runs on. Its ports are closed with the rig. */
  async stop(): Promise<void> {}

  /** `load` starts the stored program afresh, and unlike `E.reboot` it keeps the USB port. */
  private reload(): void {
    this.evaluate("load()");
  }

  private async openConsole(): Promise<void> {
    const { consolePort, consoleBaud } = this.settings;
    if (consolePort === undefined) return;
    const port = await this.rig.openPort(consolePort, consoleBaud, "the console");
    const lines = new ConsoleLines();
    let fresh = false;
    this.console = port.on("data", (bytes: Buffer) => {
      for (const line of lines.take(bytes.toString("latin1"))) {
        if (line.endsWith(FRESH)) fresh = true;
        else if (fresh) this.wires.onConsole(line);
      }
    });
    port.write(CLEAR_LINE);
    this.evaluate(`print("${FRESH}")`);
  }

  /** A board's own USB port vanishes in a reset, so the console is closed first and opened again after. */
  private async resetByDtr(): Promise<void> {
    const { console } = this;
    this.console = undefined;
    try {
      if (console) await this.rig.closePort(console);
      await this.radio?.port.setSignals({ dtr: false });
      await sleep(DTR_PULSE_MS);
      await this.radio?.port.setSignals({ dtr: true });
      for (let tries = 1; console && !this.console; tries++) {
        await sleep(REOPEN_EVERY_MS);
        await this.openConsole().catch((error) => {
          if (tries === REOPEN_TRIES) throw error;
        });
      }
    } catch (error) {
      throw new Error(`the reset by DTR on ${this.settings.port} failed: ${(error as Error).message}`);
    }
  }
}
