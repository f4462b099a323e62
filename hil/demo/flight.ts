/** The far side of the demo: an example app's bundle on a board, behind a simulated radio. */

import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { bundleFirmware } from "../../host/build/bundle.js";
import { packageRoot } from "../../host/package-root.js";
import type { Transport } from "../../host/transport/transport.js";
import type { Board, BoardKind } from "../board/board.js";
import { startBoard } from "../board/start.js";
import { type Direction, PROFILES } from "../ether/index.js";
import { BoardEnd } from "../rig/board-end.js";
import { RealTimeRig } from "../rig/real-time.js";
import { countFrames, playLog } from "./log-player.js";
import { RADIO_MODES, radioMode } from "./radios.js";
import { type Flow, Trace } from "./trace.js";

const RADIO = PROFILES.clean;
const JUDGE_MS = 100;
const MAX_TROUBLES = 100;
const DRAIN_LIMIT_MS = 30_000;
/** For the bridge to read what it was last fed. */
const BRIDGE_SETTLE_MS = 500;

export interface FlightOptions {
  /** Default: real Espruino if it is installed. */
  board?: BoardKind;
  radio: string;
  seed: number;
  /** A .tlog, to be sent by the bridge example in place of the example aircraft's telemetry. */
  input?: string;
}

export interface FlightListener {
  /** A guarantee broke, or the board complained or died. */
  onTrouble(text: string): void;
  onInputEnd(): void;
}

export type DirectionFigures = Flow & { packets: number; packetsDropped: number; bitsFlipped: number };

export class Flight extends BoardEnd<Board> {
  readonly baud = RADIO.baud;
  readonly radioModes = RADIO_MODES;
  /** The first hundred things that went wrong. */
  readonly troubles: string[] = [];
  /** The frames of the input: how many it has, and how many were given to the aircraft so far. */
  input: { frames: number; framesOffered: number } | undefined;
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
  private readonly stopInput = new AbortController();
  private listener: FlightListener | undefined;
  private toldViolations = 0;
  private rebooting: Promise<void> | undefined;

  private constructor(private readonly options: FlightOptions) {
    const rig = new RealTimeRig({ radio: RADIO, seed: options.seed });
    super(rig);
    this.trace = new Trace(options.seed, RADIO.delayMs ?? 0);
    rig.start();
  }

  static async open(options: FlightOptions): Promise<Flight> {
    const flight = new Flight({ ...options });
    try {
      flight.setRadioMode(options.radio);
      if (options.input !== undefined)
        flight.input = { frames: await countFrames(options.input), framesOffered: 0 };
      await flight.boot();
    } catch (error) {
      await flight.stop();
      throw error;
    }
    return flight;
  }

  start(listener: FlightListener): void {
    this.listener = listener;
    for (const text of this.troubles) listener.onTrouble(text);
    this.rig.every(JUDGE_MS, () => this.catchUp());
    const { input } = this;
    if (!input || this.options.input === undefined) return;
    const feed = (frames: Uint8Array[]): void => {
      input.framesOffered += frames.length;
      this.board?.writeSerial2(Buffer.concat(frames));
    };
    playLog(this.options.input, feed, this.stopInput.signal).then(
      () => this.stopInput.signal.aborted || listener.onInputEnd(),
      (error) => this.complain(error.message),
    );
  }

  radioMode(): string {
    return this.options.radio;
  }

  setRadioMode(name: string): void {
    const { down, up } = radioMode(name);
    this.rig.configure("down", down);
    this.rig.configure("up", up);
    this.options.radio = name;
  }

  rebootAircraft(): Promise<void> {
    this.rebooting ??= this.restart().finally(() => {
      this.rebooting = undefined;
    });
    return this.rebooting;
  }

  /** What the two apps have sent and got so far, and what the radio did to it. */
  figures(): Record<Direction, DirectionFigures> {
    const [down, up] = (["down", "up"] as const).map((direction) => {
      const { packets, bitsFlipped } = this.rig.ether.counters(direction);
      return {
        ...this.trace[direction],
        packets: packets.seen,
        packetsDropped: packets.dropped,
        bitsFlipped,
      };
    });
    return { down, up };
  }

  /** Heals the radio and stops the app's telemetry. Whatever then fails to arrive breaks a guarantee. */
  async drain(): Promise<void> {
    const deadlineMs = performance.now() + DRAIN_LIMIT_MS;
    this.setRadioMode(RADIO_MODES[0].name);
    this.stopInput.abort();
    await this.rebooting;
    if (this.input) await sleep(BRIDGE_SETTLE_MS);
    while (!(this.trace.boardFinished && this.trace.drained) && performance.now() < deadlineMs) {
      if (!this.trace.boardFinished) this.board?.evaluate("finishTrace()");
      await sleep(JUDGE_MS);
    }
    if (!this.trace.boardFinished) this.complain("the aircraft no longer answers on its console");
    this.trace.finish();
    this.catchUp();
  }

  override async stop(): Promise<void> {
    this.stopInput.abort();
    await this.rig.close();
    await super.stop();
  }

  protected hear(line: string): void {
    if (!this.trace.takeBoardLine(line)) this.complain(`the aircraft printed: ${line}`);
  }

  protected died(reason: string): void {
    this.complain(`the aircraft stopped: ${reason}`);
  }

  private async boot(): Promise<void> {
    const source = (path: string): string => join(packageRoot(), path);
    const { code } = await bundleFirmware({
      entry: source(this.input ? "hil/demo/firmware/log-bridge.ts" : "firmware/examples/aircraft.ts"),
      substitute: { [source("firmware/link.ts")]: source("hil/demo/firmware/traced-link.ts") },
    });
    await this.plugIn((wires) => startBoard({ ...wires, code, kind: this.options.board }));
  }

  private catchUp(): void {
    this.trace.catchUp();
    for (const violation of this.trace.violations.slice(this.toldViolations)) {
      this.toldViolations++;
      this.complain(`a guarantee broke: ${violation}`);
    }
  }

  private complain(text: string): void {
    if (this.troubles.length >= MAX_TROUBLES) return;
    this.troubles.push(text);
    this.listener?.onTrouble(text);
  }
}
