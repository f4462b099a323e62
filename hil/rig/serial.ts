/** A board on serial ports: one to its radio UART, directly or through radios, and one to its console. */
import { setTimeout as sleep } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";
import type { HostServices, Port } from "../services.js";
import { MARK, READY } from "./firmware/protocol.js";
import { RealTimeRig } from "./real-time.js";
import type { RigTraits } from "./rig.js";

const DTR_PULSE_MS = 100;
/** After a reset, a board's USB port is tried this often, this far apart. */
const REOPEN_TRIES = 10;
const REOPEN_EVERY_MS = 1000;
/** A console line that grows past this is passed on as it is. */
const MAX_LINE_CHARS = 65_536;
/** Starts a line that Espruino runs without echoing it. */
const NO_ECHO = "\x10";
const CLEAR_LINE = "\x03";
/** Printed once the console is open: what it says before that is left over from earlier. */
const FRESH = "#kiteline fresh";

export interface SerialSettings {
  port: string;
  consolePort?: string;
  consoleBaud: number;
  reset: "console" | "dtr";
}

export class SerialRig extends RealTimeRig {
  readonly description: string;
  readonly traits: RigTraits;
  private console: Port | undefined;
  private radioPort: Port | undefined;
  private resetting: Promise<void> | undefined;

  constructor(
    private readonly settings: SerialSettings,
    private readonly services: HostServices,
  ) {
    super();
    this.description = `a board on ${settings.port}`;
    const hasConsole = settings.consolePort !== undefined;
    this.traits = { needsPacing: false, ownDelayMs: Infinity, hasConsole };
  }

  async open(baud: number): Promise<void> {
    this.radioPort = await this.services.openPort(this.settings.port, baud);
    this.attachRadio(this.radioPort, this.settings.port);
    await this.openConsole();
    this.reload();
  }

  evaluate(code: string): void {
    this.console?.write(`${NO_ECHO}${code}\n`);
  }

  restart(): void {
    if (this.settings.reset === "console") this.reload();
    else this.resetting ??= this.resetByDtr();
  }

  override async close(): Promise<void> {
    await this.resetting;
    await super.close();
  }

  /** `load` starts the stored program afresh, and unlike `E.reboot` it keeps the USB port. */
  private reload(): void {
    this.evaluate("load()");
  }

  private async openConsole(): Promise<void> {
    const { consolePort, consoleBaud } = this.settings;
    if (consolePort === undefined) return;
    const port = await this.services.openPort(consolePort, consoleBaud);
    let unfinished = "";
    let fresh = false;
    this.console = this.watch(port, `the console ${consolePort}`).on("data", (bytes: Buffer) => {
      const lines = (unfinished + bytes.toString("latin1")).split("\n");
      unfinished = lines[lines.length - 1].length > MAX_LINE_CHARS ? "" : (lines.pop() ?? "");
      for (const line of lines.map(withoutPrompt)) {
        if (line.endsWith(FRESH)) fresh = true;
        else if (fresh && line !== "") this.hear(line);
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
      if (console) await this.release(console);
      await this.radioPort?.setSignals({ dtr: false });
      await sleep(DTR_PULSE_MS);
      await this.radioPort?.setSignals({ dtr: true });
      for (let tries = 1; console && !this.console; tries++) {
        await sleep(REOPEN_EVERY_MS);
        await this.openConsole().catch((error) => {
          if (tries === REOPEN_TRIES) throw error;
        });
      }
      // The firmware said that it was ready while nobody listened.
      this.evaluate(`global.kitelineBench&&print("${MARK}${READY}")`);
    } catch (error) {
      this.fail(`the reset by DTR on ${this.settings.port} failed: ${(error as Error).message}`);
    }
    this.resetting = undefined;
  }
}

/** Espruino wipes its prompt with a carriage return or a backspace before it prints. */
function withoutPrompt(raw: string): string {
  return stripVTControlCharacters(
    raw
      .trimEnd()
      .split(/[\r\b]/)
      .at(-1) ?? "",
  ).replace(/^>/, "");
}
