/** The aircraft's end of a simulated flight: the project's board, with the test's hardware wired to it. */

import { radiosOf } from "../../host/build/settings.js";
import { findBoardError } from "../../host/flash/board-error.js";
import { textOf } from "../../host/messages/board-text.js";
import { BoardEnd } from "../rig/board-end.js";
import { projectBoard, type SimulatedProject } from "../rig/project-board.js";
import type { Rig } from "../rig/rig.js";
import { type I2cDevice, i2cGlobals, type SpiDevice, spiGlobals } from "./buses.js";
import { type Interrupts, type Pin, type PinInput, Pins } from "./pins.js";
import { type Uart, WiredUart } from "./uarts.js";

const MAX_PRINTED_LINES = 100_000;
const MAX_ERRORS = 100;
const UARTS = [1, 2, 3, 4, 5, 6].map((number) => `Serial${number}`);
const STACK_LINE = /^\s+at /;

export interface Hardware {
  /** What is on the input pins, by name. */
  pins?: Record<string, PinInput>;
  /** By 7-bit address. */
  i2c?: Record<number, I2cDevice>;
  /** By the name of the chip select pin or, for a device that has none, of the bus. */
  spi?: Record<string, SpiDevice>;
  /** Further globals for the app. They take the place of the board's own. */
  globals?: Record<string, unknown>;
}

export interface SimulatedBoard {
  /** The last 100,000 lines that the app printed, over all boots. */
  readonly printed: readonly string[];
  /** The first hundred different errors that the app did not catch, each with its place in the source. */
  readonly errors: readonly string[];
  pin(name: string): Pin;
  /** Any but a radio's. */
  uart(name: string): Uart;
  /** Cuts the power and boots again at once. Storage is kept. */
  reboot(): void;
}

export class WiredBoard extends BoardEnd implements SimulatedBoard {
  readonly printed: string[] = [];
  readonly errors: string[] = [];
  private readonly pins: Pins;
  private readonly uarts: Map<string, WiredUart>;
  /** The stand-in's own globals in this boot. */
  private own: Record<string, unknown> = {};
  /** The error that is being printed. */
  private error: string | undefined;

  constructor(
    rig: Rig,
    private readonly project: SimulatedProject,
    private readonly hardware: Hardware,
  ) {
    super(rig);
    const interrupts: Interrupts = {
      after: (delayMs, handler) => {
        const boot = this.own;
        return rig.after(delayMs, () => boot === this.own && this.board?.interrupt?.(handler));
      },
      seconds: () => (this.own.getTime as () => number)(),
    };
    this.pins = new Pins(hardware.pins ?? {}, interrupts);
    const free = UARTS.filter((name) => !this.isRadio(name));
    this.uarts = new Map(free.map((name) => [name, new WiredUart(name, interrupts)]));
  }

  async switchOn(): Promise<void> {
    const { rig, project, hardware, pins } = this;
    const wire = (own: Record<string, unknown>): Record<string, unknown> => {
      this.own = own;
      return {
        ...pins.globals(own),
        ...i2cGlobals(hardware.i2c ?? {}),
        ...spiGlobals(hardware.spi ?? {}, pins),
        ...Object.fromEntries([...this.uarts].map(([name, uart]) => [name, uart.open()])),
      };
    };
    const { baud, uart, secondRadio } = project.settings;
    const options = { code: project.bundle.code, baud, uart, secondUart: secondRadio?.uart };
    await this.plugIn((wires) =>
      projectBoard(rig, project.traits, { ...wires, ...options, hardware: wire, globals: hardware.globals }),
    );
    this.serve();
  }

  pin(name: string): Pin {
    return this.pins.named(name);
  }

  uart(name: string): Uart {
    const uart = this.uarts.get(name);
    if (uart) return uart;
    const problem = this.isRadio(name) ? `${name} is the radio's` : `there is no UART "${name}"`;
    throw new Error(`${problem}; use one of ${[...this.uarts.keys()].join(", ")}`);
  }

  reboot(): void {
    this.cutRadios();
    void this.restart();
  }

  override serve(): number {
    const nextMs = super.serve();
    this.endError();
    return nextMs;
  }

  protected hear(line: string): void {
    if (this.error !== undefined && STACK_LINE.test(line)) {
      this.error += `\n${line}`;
      return;
    }
    this.endError();
    if (line.startsWith("Uncaught ")) this.error = line;
    if (this.printed.push(textOf(line)) > MAX_PRINTED_LINES) this.printed.shift();
  }

  protected died(reason: string): void {
    this.errors.push(reason);
  }

  private isRadio(name: string): boolean {
    return radiosOf(this.project.settings).some(({ uart }) => uart === name);
  }

  private endError(): void {
    const { bundle } = this.project;
    const text = this.error && findBoardError(bundle, this.error, "code");
    this.error = undefined;
    if (text && this.errors.length < MAX_ERRORS && !this.errors.includes(text)) this.errors.push(text);
  }
}
