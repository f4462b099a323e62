/** The emulated board, the ether and a real ground endpoint, on one virtual clock. */

import { DELIMITER, FrameType, WireText } from "../../../shared/link/wire.js";
import { fromBinary } from "../../board/board.js";
import type { Emulator } from "../../board/qemu/emulator.js";
import { type Chunking, type Handled, IdleLoop, INSTRUCTIONS_PER_MS } from "../../board/qemu/idle-loop.js";
import { byteTimeMs } from "../../board/uart.js";
import { Ether } from "../../ether/index.js";
import { type Random, randomInt, seededRandom } from "../../random.js";
import type { CheckingGround } from "./ground.js";
import { MAVLINK_FRAME_BYTES, mavlinkFrame, type Surroundings } from "./loads.js";

const SEED = 1;
/** A little off 25 Hz, so that commands meet the board's 20 ms timer at every phase. */
const COMMAND_INTERVAL_MS = 39.9;
/** By now the app runs and the session is open. */
const STARTED_MS = 1000;

/** What happened since the tally was last taken. */
export interface Tally {
  handlers: Handled[];
  /** For each command: the instructions of its own event, and those since its last byte, waiting included. */
  commands: { own: number; total: number }[];
  commandsSent: number;
  payloadBytes: number;
}

function emptyTally(): Tally {
  return { handlers: [], commands: [], commandsSent: 0, payloadBytes: 0 };
}

/** One radio, and what has come up by it. */
interface Line {
  ether: Ether;
  frame: string;
  bytesArrived: number;
  bytesHandled: number;
  /** The last byte of each command frame that has reached the board and not yet its handler. */
  commandEnds: { count: number; atMs: number }[];
}

export class EmulatorRig {
  nowMs = 0;
  readonly loop: IdleLoop;
  private readonly lines: Line[];
  private readonly random: Random = seededRandom(SEED, "rig");
  private tally = emptyTally();
  /** The board's writes that lie ahead, within the handler that it is running. */
  private readonly writes: Handled["writes"] = [];
  private commandMs: number;
  private noiseMs: number;
  /** The flight controller's next byte, and the rest of its frame. */
  private controllerMs: number;
  private controllerBytes: number[] = [];

  constructor(
    private readonly emulator: Emulator,
    private readonly load: Surroundings,
    chunking: Chunking,
    readonly ground: CheckingGround,
  ) {
    const { baud } = load.radio;
    this.loop = new IdleLoop(emulator, baud, chunking);
    this.lines = [load.radio, load.secondRadio ?? []].flat().map((radio) => ({
      ether: new Ether(radio, { seed: SEED, chunkMs: 0 }),
      frame: "",
      bytesArrived: 0,
      bytesHandled: 0,
      commandEnds: [],
    }));
    this.controllerMs = load.mavlinkBytesPerSecond ? STARTED_MS : Number.POSITIVE_INFINITY;
    this.commandMs = load.commands ? 0 : Number.POSITIVE_INFINITY;
    this.noiseMs = load.noise ? STARTED_MS : Number.POSITIVE_INFINITY;
  }

  async start(boots = false): Promise<void> {
    if (this.load.secondRadio) await this.emulator.evaluate("!(Serial2.write = writeSecondRadio)");
    this.writes.push(...(await this.loop.start(boots)).writes);
  }

  /** Runs on, and returns what happened meanwhile. */
  async run(durationMs: number): Promise<Tally> {
    const untilMs = this.nowMs + durationMs;
    const bytesBefore = this.ground.payloadBytes;
    while (this.nowMs < untilMs) {
      this.moveBytes();
      const handled = await this.loop.step(this.nowMs);
      if (handled) this.record(handled);
      const nextMs = Math.min(
        untilMs,
        this.loop.nextMs(),
        ...this.lines.map(({ ether }) => ether.nextMs()),
        this.ground.endpoint.nextPollMs(),
        this.controllerMs,
        this.writes[0]?.atMs ?? untilMs,
        this.commandMs,
        this.noiseMs,
      );
      this.nowMs = Math.max(this.nowMs, nextMs);
    }
    const { tally } = this;
    this.tally = emptyTally();
    return { ...tally, payloadBytes: this.ground.payloadBytes - bytesBefore };
  }

  private moveBytes(): void {
    const { lines, ground, nowMs } = this;
    while (this.writes[0]?.atMs <= nowMs) {
      const [{ data, path }] = this.writes.splice(0, 1);
      lines[path].ether.write("down", fromBinary(data), nowMs);
    }
    for (const [path, { ether }] of lines.entries()) {
      const down = ether.read("down", nowMs);
      if (down) ground.receive(down, nowMs, path);
    }
    if (this.commandMs <= nowMs) {
      this.commandMs += COMMAND_INTERVAL_MS;
      if (ground.sendCommand(nowMs)) this.tally.commandsSent++;
    }
    for (const [path, { ether }] of lines.entries()) {
      const written = ground.endpoint.nextPollMs() <= nowMs ? ground.endpoint.poll(nowMs, path) : undefined;
      if (written) ether.write("up", written, nowMs);
      const up = ether.read("up", nowMs) ?? [];
      if (!this.load.noise || nowMs < STARTED_MS) for (const byte of up) this.arrive(byte, path);
    }
    if (this.controllerMs <= nowMs) this.feedController();
    if (this.noiseMs <= nowMs) {
      this.noiseMs += byteTimeMs(this.load.radio.baud);
      this.arrive(randomInt(this.random, 0, 255), 0);
    }
  }

  /** Frames at the line's rate, evenly spaced. */
  private feedController(): void {
    if (this.controllerBytes.length === 0) this.controllerBytes = [...mavlinkFrame(this.random)];
    const byte = this.controllerBytes.shift() as number;
    const byteMs = byteTimeMs(this.load.radio.baud);
    this.loop.receive(1, byte, this.nowMs);
    this.ground.unbridged += String.fromCharCode(byte);
    this.controllerMs += byteMs;
    if (this.controllerBytes.length > 0) return;
    this.controllerMs += MAVLINK_FRAME_BYTES * (1000 / (this.load.mavlinkBytesPerSecond as number) - byteMs);
  }

  private arrive(byte: number, path: number): void {
    const line = this.lines[path];
    this.loop.receive(path, byte, this.nowMs);
    line.bytesArrived++;
    if (byte !== DELIMITER) {
      line.frame += String.fromCharCode(byte);
      return;
    }
    if (line.frame.charCodeAt(0) === FrameType.Wdp || line.frame.includes(WireText.Interrupt)) {
      line.commandEnds.push({ count: line.bytesArrived, atMs: this.nowMs });
    }
    line.frame = "";
  }

  private record(handled: Handled): void {
    this.tally.handlers.push(handled);
    this.writes.push(...handled.writes);
    const line = this.lines[handled.uart];
    if (!line) return;
    line.bytesHandled += handled.received.length;
    if (handled.marks.length === 0) return;
    // The handler ran for the newest commands that the board has taken in; any before them were damaged.
    const taken = line.commandEnds.filter(({ count }) => count <= line.bytesHandled);
    line.commandEnds = line.commandEnds.slice(taken.length);
    taken.slice(-handled.marks.length).forEach(({ atMs }, at) => {
      const own = handled.marks[at];
      this.tally.commands.push({ own, total: own + (handled.startMs - atMs) * INSTRUCTIONS_PER_MS });
    });
  }
}
