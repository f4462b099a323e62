/** The firmware on Espruino's Linux build, with its radio UART on a pseudo-terminal that the bench opens as a serial port. */
import type { Board } from "../board/board.js";
import { startInterpreter } from "../board/interpreter.js";
import { openPtyPair, type PtyPair } from "../board/pty.js";
import type { HostServices } from "../services.js";
import { RealTimeRig } from "./real-time.js";
import type { RigTraits } from "./rig.js";

export class EspruinoRig extends RealTimeRig {
  description = "Espruino's Linux build";
  readonly traits: RigTraits = {
    needsPacing: true,
    ownDelayMs: 200,
    untimed: "the Linux build looks for input only every 50 ms",
    hasConsole: true,
  };
  private cable: PtyPair | undefined;
  private board: Board | undefined;
  private restarting: Promise<void> | undefined;

  async open(image: string, baud: number, services: HostServices): Promise<void> {
    this.cable = await openPtyPair();
    this.attachRadio(await services.openPort(this.cable.a, baud), this.cable.a);
    this.board = await startInterpreter({
      code: image,
      baud,
      ttyPath: this.cable.b,
      onConsole: (line) => this.hear(line),
      onExit: (reason) => this.fail(reason),
    });
    this.description = `${this.board.description}, over pseudo-terminals`;
  }

  evaluate(code: string): void {
    this.board?.evaluate(code);
  }

  restart(): void {
    this.restarting = Promise.resolve(this.restarting)
      .then(() => this.board?.restart())
      .catch((error: Error) => this.fail(error.message));
  }

  override async close(): Promise<void> {
    await this.restarting;
    await this.board?.stop();
    await super.close();
    await this.cable?.close();
  }
}
