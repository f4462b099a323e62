/** The far side of the demo: an app's bundle on a board, behind a simulated radio, with the checker watching. */

import { setTimeout as sleep } from "node:timers/promises";
import type { FirmwareBundle } from "../../host/build/bundle.js";
import { lineTableOf, lineToBlame } from "../../host/build/locate.js";
import type { Station } from "../../host/station/station.js";
import { type Clock, SYSTEM_CLOCK } from "../../host/transport/clock.js";
import { withoutHardware } from "../board/absent-hardware.js";
import { findInterpreter, startInterpreter } from "../board/interpreter.js";
import { flashPico } from "../board/pico/flashing.js";
import type { ChipFigures } from "../board/pico/pico.js";
import type { Direction } from "../ether/index.js";
import { BoardEnd, standInBoard } from "../rig/board-end.js";
import { PicoFixture } from "../rig/pico-board.js";
import { ballastFiles, projectBoard } from "../rig/project-board.js";
import { RealTimeRig } from "../rig/real-time.js";
import type { RigOptions } from "../rig/rig.js";
import { groundPorts, type LinkSettings } from "../rig/station-end.js";
import type { DemoApp } from "./apps.js";
import { BoardOutput } from "./board-output.js";
import { type Flow, Trace } from "./trace.js";

const JUDGE_MS = 100;
/** A few steps of the emulated chip. */
const CHIP_LEAP_MS = 10;
const MAX_TROUBLES = 100;
/** A drain has failed once nothing has arrived for this long. */
const DRAIN_STALL_MS = 30_000;
/** An app says what its backlog refused within this time of there being room. On a slow radio there never is. */
const REFUSAL_REPORT_MS = 2000;
const REFUSAL_REPORT_LIMIT_MS = 6000;
/** What has not come of a broadcast after this much silence never will. */
const BROADCAST_STALL_MS = 3000;

export interface AircraftOptions extends RigOptions {
  /** Default: real Espruino if it is installed. */
  board?: "espruino" | "stand-in" | "pico";
  link: LinkSettings;
  /** The first that it runs. */
  app: DemoApp;
}

export type DirectionTotals = Flow & { packets: number; packetsDropped: number; bitsFlipped: number };

/** The emulated Pico has pins of its own. */
function asStored({ bundle, build }: DemoApp): FirmwareBundle {
  return build ? bundle : withoutHardware(bundle);
}

export class DemoAircraft extends BoardEnd {
  /** The first hundred different things that went wrong since the app was loaded. */
  readonly troubles = new Set<string>();
  readonly ports: ReturnType<typeof groundPorts>;
  readonly trace: Trace;
  /** What the whole demo keeps time by: the emulated chip's, if there is one. */
  readonly clock: Clock;
  /** As the board stores it. */
  bundle: FirmwareBundle;
  declare readonly rig: RealTimeRig;
  private readonly output: BoardOutput;
  /** Is told what the board prints, and what goes wrong. */
  private station: Station | undefined;
  private toldViolations = 0;
  private fixture: PicoFixture | undefined;
  private loading = Promise.resolve();

  constructor(private readonly options: AircraftOptions) {
    super(new RealTimeRig(options));
    const { app } = options;
    this.ports = groundPorts(this.rig);
    this.bundle = asStored(app);
    this.clock = app.build ? this.rig.clock : SYSTEM_CLOCK;
    if (app.build) this.rig.maxLeapMs = CHIP_LEAP_MS;
    this.trace = new Trace(options.seed, this.rig.radios, this.clock, options.link.broadcast);
    this.output = new BoardOutput(this.rig, () => this.bundle, {
      onPrint: (text) => this.station?.note("info", "aircraft-printed", `The aircraft printed: ${text}`),
      onError: (text) => this.complain(`the app threw: ${text}`),
    });
    this.rig.every(JUDGE_MS, () => this.catchUp());
  }

  /** Starts the emulator, if there is to be one, and flashes it. That takes a while, and none of the flight's time. */
  async prepare(): Promise<void> {
    const { app, link } = this.options;
    if (app.build) {
      this.fixture = await PicoFixture.open();
      await this.fixture.storageOf(app.build, link.key);
    }
    this.rig.start();
  }

  /** Switches the aircraft on. */
  async start(station: Station): Promise<void> {
    const { board: kind = findInterpreter() ? "espruino" : "stand-in", app, link } = this.options;
    const { build, traits } = app;
    this.station = station;
    if (build) return this.flash((fixture) => fixture.storageOf(build, link.key));
    const program = { code: this.bundle.image, baud: link.baud };
    if (kind === "stand-in" && traits)
      return this.plugIn((wires) => projectBoard(this.rig, traits, { ...wires, ...program }));
    if (kind === "stand-in")
      return this.plugIn((wires) => standInBoard(this.rig, { ...wires, ...program, printsStack: true }));
    // The examples must keep up on a busy computer. A project runs as it is stored.
    const own = traits ? { files: ballastFiles(traits, program.code) } : { inRam: true };
    await this.plugIn((wires) => startInterpreter({ ...wires, ...own, ...program }));
  }

  chipFigures(): ChipFigures | undefined {
    return this.fixture?.pico.figures();
  }

  /** Reboots into another app. Storage is kept, as by `kiteline flash`. */
  load(app: DemoApp): Promise<void> {
    const { build } = app;
    this.bundle = asStored(app);
    this.troubles.clear();
    if (!build) return this.restart(this.bundle.image);
    this.loading = this.flash(({ pico }) => flashPico(pico, build, this.options.link.key));
    return this.loading;
  }

  /** The place in the TypeScript of an error that the running build has reported. */
  locateError(stack: string, buildId?: string): string | undefined {
    return buildId === this.bundle.buildId ? lineToBlame(lineTableOf(this.bundle), stack) : undefined;
  }

  /** As a flight controller would, on the board's second UART. */
  feed(bytes: Uint8Array): void {
    this.board?.writeSerial2?.(bytes);
  }

  /** What the two apps have sent and got so far, and what the radio did to it. */
  figures(direction: Direction): DirectionTotals {
    const totals = { ...this.trace[direction], packets: 0, packetsDropped: 0, bitsFlipped: 0 };
    for (const { packets, bitsFlipped } of this.rig.ethers.map((ether) => ether.counters(direction))) {
      totals.packets += packets.seen;
      totals.packetsDropped += packets.dropped;
      totals.bitsFlipped += bitsFlipped;
    }
    return totals;
  }

  /** Heals the radio and stops the app's telemetry. Whatever then fails to arrive breaks a guarantee. */
  async drain(): Promise<void> {
    const { rig, trace } = this;
    rig.heal();
    await rig.play(() => trace.msSinceRefusal() > REFUSAL_REPORT_MS, REFUSAL_REPORT_LIMIT_MS);
    const stallMs = this.options.link.broadcast ? BROADCAST_STALL_MS : DRAIN_STALL_MS;
    let arrived = -1;
    let stalledAtMs = 0;
    while (!trace.windDown()) {
      if (trace.down.gdpDelivered !== arrived) stalledAtMs = rig.nowMs + stallMs;
      if (rig.nowMs > stalledAtMs) break;
      arrived = trace.down.gdpDelivered;
      // Each answer also tells the trace how far the board's word has come.
      this.evaluate("globalThis.finishTrace&&finishTrace()");
      await sleep(JUDGE_MS);
    }
    if (!trace.boardFinished) this.complain("the aircraft no longer answers on its console");
    trace.finish();
    this.catchUp();
  }

  override async stop(): Promise<void> {
    await this.rig.close();
    await super.stop();
    await this.fixture?.close();
    await this.loading;
  }

  complain(text: string): void {
    if (this.troubles.size >= MAX_TROUBLES || this.troubles.has(text)) return;
    this.troubles.add(text);
    this.station?.note("error", "demo-trouble", `Trouble: ${text}`);
  }

  protected hear(line: string): void {
    // What a new boot prints first is not held back for what the last one printed.
    if (line.startsWith("trace boot ")) this.output.endSecond();
    if (!this.trace.takeBoardLine(line)) this.output.take(line);
  }

  protected died(reason: string): void {
    this.complain(`the aircraft stopped: ${reason}`);
  }

  /** The flasher has the chip to itself. An app that it finds fault with is in Storage all the same. */
  private async flash(store: (fixture: PicoFixture) => Promise<Buffer>): Promise<void> {
    const fixture = this.fixture as PicoFixture;
    this.board = undefined;
    try {
      const storage = await store(fixture).catch((error) => {
        this.complain(error.message);
        return fixture.pico.readStorage();
      });
      await this.plugIn((wires) => fixture.plugIn(this.rig, wires, storage));
    } catch (error) {
      this.died((error as Error).message);
    }
  }

  private catchUp(): void {
    this.trace.catchUp();
    for (const violation of this.trace.violations.slice(this.toldViolations)) {
      this.toldViolations++;
      this.complain(`a guarantee broke: ${violation}`);
    }
  }
}
