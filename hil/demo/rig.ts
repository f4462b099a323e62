/** The far side of the demo: an example app's bundle on a board, behind a simulated radio. */

import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Endpoint } from "../../shared/endpoint.js";
import type { EndpointOptions } from "../../shared/types.js";
import type { Board, BoardKind } from "../board/board.js";
import { startBoard } from "../board/start.js";
import { PROFILES, RealTimeEther } from "../ether/index.js";
import { type Flow, Judge } from "./judge.js";
import { countFrames, playLog } from "./log-player.js";
import { RADIO_MODES, radioMode } from "./radios.js";

const RADIO = PROFILES.clean;
const JUDGE_MS = 100;
const MAX_TROUBLES = 100;
const DRAIN_LIMIT_MS = 30_000;
/** For the bridge to read what it was last fed. */
const BRIDGE_SETTLE_MS = 500;

export interface RigOptions {
  /** Where the package's firmware/ folder is. */
  root: string;
  bundle(options: { entry: string; substitute: Record<string, string> }): Promise<{ code: string }>;
  /** Default: real Espruino if it is installed. */
  board?: BoardKind;
  radio: string;
  seed: number;
  /** A .tlog, to be sent by the bridge example in place of the example aircraft's telemetry. */
  input?: string;
}

export interface RigListener {
  /** A guarantee broke, or the board complained or died. */
  onTrouble(text: string): void;
  onInputEnd(): void;
}

export class DemoRig {
  readonly baud = RADIO.baud;
  readonly radioModes = RADIO_MODES;
  /** The first hundred things that went wrong. */
  readonly troubles: string[] = [];
  /** The frames of the input: how many it has, and how many were given to the aircraft so far. */
  input: { frames: number; framesOffered: number } | undefined;
  /** The ground's end of the radio. */
  readonly transport = {
    name: "the simulated radio",
    problem: undefined,
    start: (listener: { onData(bytes: Uint8Array): void }): void => {
      this.toGround = listener.onData;
    },
    write: (bytes: Uint8Array): void => this.ether.write("up", bytes),
    close: async (): Promise<void> => {
      this.toGround = undefined;
    },
  };
  private readonly ether: RealTimeEther;
  private readonly judge: Judge;
  private readonly stopInput = new AbortController();
  private board: Board | undefined;
  private toGround: ((bytes: Uint8Array) => void) | undefined;
  private listener: RigListener | undefined;
  private judgeTimer: NodeJS.Timeout | undefined;
  private toldViolations = 0;
  private rebooting: Promise<void> | undefined;

  private constructor(private readonly options: RigOptions) {
    this.judge = new Judge(options.seed, RADIO.delayMs ?? 0);
    this.ether = new RealTimeEther(RADIO, {
      seed: options.seed,
      deliver: (direction, bytes) => (direction === "up" ? this.board?.write(bytes) : this.toGround?.(bytes)),
    });
  }

  static async open(options: RigOptions): Promise<DemoRig> {
    const rig = new DemoRig({ ...options });
    try {
      rig.setRadioMode(options.radio);
      if (options.input !== undefined)
        rig.input = { frames: await countFrames(options.input), framesOffered: 0 };
      await rig.boot();
    } catch (error) {
      await rig.close();
      throw error;
    }
    return rig;
  }

  /** What runs the bundle, in words. */
  get aircraft(): string {
    return this.board?.description ?? "";
  }

  start(listener: RigListener): void {
    this.listener = listener;
    for (const text of this.troubles) listener.onTrouble(text);
    this.judgeTimer = setInterval(() => this.catchUp(), JUDGE_MS);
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

  createEndpoint(options: EndpointOptions): Endpoint {
    return this.judge.watchGround(options);
  }

  radioMode(): string {
    return this.options.radio;
  }

  setRadioMode(name: string): void {
    const { down, up } = radioMode(name);
    this.ether.configure("down", down);
    this.ether.configure("up", up);
    this.options.radio = name;
  }

  rebootAircraft(): Promise<void> {
    this.rebooting ??= this.board?.restart().finally(() => {
      this.rebooting = undefined;
    });
    return this.rebooting ?? Promise.resolve();
  }

  /** What the two apps have sent and got so far, and what the radio did to it. */
  figures(): Record<"down" | "up", Flow & { packets: number; packetsDropped: number; bitsFlipped: number }> {
    const [down, up] = (["down", "up"] as const).map((direction) => {
      const { packets, bitsFlipped } = this.ether.ether.counters(direction);
      return {
        ...this.judge[direction],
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
    while (!(this.judge.boardFinished && this.judge.drained) && performance.now() < deadlineMs) {
      if (!this.judge.boardFinished) this.board?.evaluate("finishTrace()");
      await sleep(JUDGE_MS);
    }
    if (!this.judge.boardFinished) this.complain("the aircraft no longer answers on its console");
    this.judge.finish();
    this.catchUp();
  }

  async close(): Promise<void> {
    clearInterval(this.judgeTimer);
    this.stopInput.abort();
    this.ether.stop();
    await this.rebooting?.catch(() => {});
    await this.board?.stop();
  }

  private async boot(): Promise<void> {
    const source = (path: string): string => join(this.options.root, path);
    const { code } = await this.options.bundle({
      entry: source(this.input ? "hil/demo/firmware/log-bridge.ts" : "firmware/examples/aircraft.ts"),
      substitute: { [source("firmware/link.ts")]: source("hil/demo/firmware/traced-link.ts") },
    });
    this.board = await startBoard({
      code,
      kind: this.options.board,
      onRadio: (bytes) => this.ether.write("down", bytes),
      onConsole: (line) => this.judge.takeBoardLine(line) || this.complain(`the aircraft printed: ${line}`),
      onExit: (reason) => this.complain(`the aircraft stopped: ${reason}`),
    });
  }

  private catchUp(): void {
    this.judge.catchUp();
    for (const violation of this.judge.violations.slice(this.toldViolations)) {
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
