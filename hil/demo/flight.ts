/** The far side of the demo: an app's bundle on a board, behind a simulated radio, with the checker watching. */

import { setTimeout as sleep } from "node:timers/promises";
import type { FirmwareBundle } from "../../host/build/bundle.js";
import { lineTableOf, placeToBlame } from "../../host/build/locate.js";
import { describePlace } from "../../host/build/problems.js";
import type { ProjectBuild } from "../../host/build/project/build-project.js";
import { type Clock, SYSTEM_CLOCK } from "../../host/transport/clock.js";
import type { Transport } from "../../host/transport/transport.js";
import { withoutHardware } from "../board/absent-hardware.js";
import type { BoardKind } from "../board/board.js";
import { flashPico } from "../board/pico/flashing.js";
import type { ChipFigures } from "../board/pico/pico.js";
import { startBoard } from "../board/start.js";
import { DIRECTIONS, type Direction, pathSettings, type Radio } from "../ether/index.js";
import { BoardEnd } from "../rig/board-end.js";
import { PicoStand } from "../rig/pico-board.js";
import { ballastFiles, standInOptions } from "../rig/project-board.js";
import { RealTimeRig } from "../rig/real-time.js";
import type { DemoApp } from "./apps.js";
import { BoardOutput } from "./board-output.js";
import type { RadioMode } from "./radios.js";
import { type Flow, Trace } from "./trace.js";

const JUDGE_MS = 100;
/** A few steps of the emulated chip. */
const CHIP_LEAP_MS = 10;
const MAX_TROUBLES = 100;
/** A drain has failed once nothing has arrived for this long. */
const DRAIN_STALL_MS = 30_000;
/** An app says what its backlog refused within this time of there being room. On a slow radio there never is. */
const OWN_UP_MS = 2000;
const OWN_UP_LIMIT_MS = 6000;
/** What has not come of a broadcast after this much silence never will. */
const BROADCAST_STALL_MS = 3000;

export interface FlightOptions {
  radio: Radio;
  seed: number;
  /** Default: real Espruino if it is installed. */
  board?: BoardKind | "pico";
  key?: Uint8Array;
  broadcast?: boolean;
}

export interface FlightListener {
  /** A guarantee broke, or the board threw or died. */
  onTrouble(text: string): void;
  onPrint(text: string): void;
}

export type DirectionFigures = Flow & { packets: number; packetsDropped: number; bitsFlipped: number };

/** The emulated Pico has pins of its own. */
function asStored({ bundle, build }: DemoApp): FirmwareBundle {
  return build ? bundle : withoutHardware(bundle);
}

export class Flight extends BoardEnd {
  /** The first hundred different things that went wrong since the app was loaded. */
  readonly troubles = new Set<string>();
  /** The ground's end of the radio. */
  readonly transport: Transport = {
    name: "the simulated radio",
    problem: undefined,
    start: (listener) => {
      this.rig.parties.up = { receive: (bytes) => listener.onData(bytes) };
    },
    write: (bytes) => this.rig.transmit("up", bytes),
    close: async () => {
      this.rig.parties.up = undefined;
    },
  };
  readonly trace: Trace;
  /** What the whole demo keeps time by: the emulated chip's, if there is one. */
  readonly clock: Clock;
  /** As the board stores it. */
  bundle: FirmwareBundle;
  declare protected readonly rig: RealTimeRig;
  private readonly output: BoardOutput;
  private listener: FlightListener | undefined;
  private toldViolations = 0;
  private stand: PicoStand | undefined;
  private loading = Promise.resolve();

  constructor(
    private readonly app: DemoApp,
    private readonly options: FlightOptions,
  ) {
    super(new RealTimeRig(options));
    this.bundle = asStored(app);
    this.clock = app.build ? this.rig.clock : SYSTEM_CLOCK;
    if (app.build) this.rig.maxLeapMs = CHIP_LEAP_MS;
    this.trace = new Trace(options.seed, options.radio, this.clock, options.broadcast);
    this.output = new BoardOutput(this.rig, () => this.bundle, {
      onPrint: (text) => this.listener?.onPrint(text),
      onError: (text) => this.complain(`the app threw: ${text}`),
    });
    this.rig.every(JUDGE_MS, () => this.catchUp());
  }

  /** Starts the emulator, if there is to be one, and flashes it. That takes a while, and none of the flight's time. */
  async prepare(): Promise<void> {
    if (this.app.build) {
      this.stand = await PicoStand.open();
      await this.stand.storageOf(this.app.build, this.options.key);
    }
    this.rig.start();
  }

  /** Switches the aircraft on. */
  async start(listener: FlightListener): Promise<void> {
    const { radio, board: kind, key } = this.options;
    this.listener = listener;
    if (kind === "pico") return this.flash((stand) => stand.storageOf(this.app.build as ProjectBuild, key));
    const { traits } = this.app;
    const code = this.bundle.image;
    // The examples must keep up on a busy computer. A project runs as it is stored.
    const own = traits
      ? { standIn: standInOptions(traits), files: ballastFiles(traits, code) }
      : { inRam: true };
    await this.plugIn((wires) => startBoard({ ...wires, ...own, code, baud: radio.baud, kind }));
  }

  chipFigures(): ChipFigures | undefined {
    return this.stand?.pico.figures();
  }

  /** Lays the mode's faults over the radio's own. */
  setRadioMode(mode: RadioMode): void {
    for (const direction of DIRECTIONS) {
      this.rig.configure(direction, { ...pathSettings(this.options.radio, direction), ...mode[direction] });
    }
  }

  /** Reboots into another app. Storage is kept, as by `kiteline flash`. */
  load({ bundle, build }: DemoApp): Promise<void> {
    this.bundle = asStored({ bundle, build });
    this.troubles.clear();
    if (!build) return this.restart(this.bundle.image);
    this.loading = this.flash(({ pico }) => flashPico(pico, build, this.options.key));
    return this.loading;
  }

  /** The place in the TypeScript of an error that the running build has reported. */
  locateError(stack: string, buildId?: string): string | undefined {
    const place = buildId === this.bundle.buildId && placeToBlame(lineTableOf(this.bundle), stack);
    return place ? describePlace(place) : undefined;
  }

  /** As a flight controller would, on the board's second UART. */
  feed(bytes: Uint8Array): void {
    this.board?.writeSerial2?.(bytes);
  }

  /** What the two apps have sent and got so far, and what the radio did to it. */
  figures(direction: Direction): DirectionFigures {
    const { packets, bitsFlipped } = this.rig.ether.counters(direction);
    return { ...this.trace[direction], packets: packets.seen, packetsDropped: packets.dropped, bitsFlipped };
  }

  /** Heals the radio and stops the app's telemetry. Whatever then fails to arrive breaks a guarantee. */
  async drain(): Promise<void> {
    const { rig, trace } = this;
    rig.heal();
    await rig.play(() => trace.msSinceRefusal() > OWN_UP_MS, OWN_UP_LIMIT_MS);
    const stallMs = this.options.broadcast ? BROADCAST_STALL_MS : DRAIN_STALL_MS;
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
    await this.stand?.close();
    await this.loading;
  }

  complain(text: string): void {
    if (this.troubles.size >= MAX_TROUBLES || this.troubles.has(text)) return;
    this.troubles.add(text);
    this.listener?.onTrouble(text);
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
  private async flash(store: (stand: PicoStand) => Promise<Buffer>): Promise<void> {
    const stand = this.stand as PicoStand;
    this.board = undefined;
    try {
      const storage = await store(stand).catch((error) => {
        this.complain(error.message);
        return stand.pico.readStorage();
      });
      await this.plugIn((wires) => stand.plugIn(this.rig, wires, storage));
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
