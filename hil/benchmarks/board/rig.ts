/** The emulated board and a real ground endpoint on a rig, whose time stands still while the emulator runs a handler. */

import { DELIMITER, FrameType, WireText } from "../../../shared/link/wire.js";
import { fromBinary } from "../../board/board.js";
import type { Emulator } from "../../board/qemu/emulator.js";
import { type Chunking, type Handled, IdleLoop, INSTRUCTIONS_PER_MS } from "../../board/qemu/idle-loop.js";
import { byteTimeMs } from "../../board/uart.js";
import { randomInt, seededRandom } from "../../random.js";
import { Rig } from "../../rig/rig.js";
import type { CheckingGround } from "./ground.js";
import { MAVLINK_FRAME_BYTES, mavlinkFrame, type Surroundings } from "./loads.js";

const SEED = 1;
/** A little off 25 Hz, so that commands meet the board's 20 ms timer at every phase. */
const COMMAND_INTERVAL_MS = 39.9;
/** By now the app runs and the session is open. */
const STARTED_MS = 1000;

/** What happened in one run. */
export interface Tally {
  handlers: Handled[];
  /** For each command: the instructions of its own event, and those since its last byte, waiting included. */
  commands: { own: number; total: number }[];
  commandsSent: number;
  payloadBytes: number;
}

/** What has come up by one radio. */
class Uplink {
  frame = "";
  bytesArrived = 0;
  bytesHandled = 0;
  /** The last byte of each command frame that has reached the board and not yet its handler. */
  commandEnds: { count: number; atMs: number }[] = [];
}

export class EmulatorRig {
  readonly loop: IdleLoop;
  private readonly rig: Rig;
  private readonly uplinks: Uplink[];
  private readonly random = seededRandom(SEED, "rig");
  private commandsSent = 0;

  constructor(
    private readonly emulator: Emulator,
    private readonly load: Surroundings,
    chunking: Chunking,
    readonly ground: CheckingGround,
  ) {
    const { radio, secondRadio, mavlinkBytesPerSecond } = load;
    const rig = new Rig({ radio, secondRadio, seed: SEED, chunkMs: 0 });
    this.rig = rig;
    this.loop = new IdleLoop(emulator, radio.baud, chunking);
    this.uplinks = rig.ethers.map(() => new Uplink());
    rig.parties.down = {
      receive: (bytes, path = 0) => {
        if (!load.noise || rig.nowMs < STARTED_MS) for (const byte of bytes) this.arrive(byte, path);
      },
      serve: () => this.loop.nextMs(),
    };
    rig.parties.up = {
      receive: (bytes, path = 0) => ground.receive(bytes, rig.nowMs, path),
      serve: () => this.pollGround(),
    };
    const command = () => ground.sendCommand(rig.nowMs) && this.commandsSent++;
    const noise = () => this.arrive(randomInt(this.random, 0, 255), 0);
    if (load.commands) rig.every(COMMAND_INTERVAL_MS, command, 0);
    if (load.noise) rig.every(byteTimeMs(radio.baud), noise, STARTED_MS);
    if (mavlinkBytesPerSecond) rig.at(STARTED_MS, () => this.feedController(mavlinkBytesPerSecond));
  }

  get nowMs(): number {
    return this.rig.nowMs;
  }

  async start(boots = false): Promise<void> {
    if (this.load.secondRadio) await this.emulator.evaluate("!(Serial2.write = writeSecondRadio)");
    this.transmit(await this.loop.start(boots));
  }

  /** Runs on, and returns what happened meanwhile. */
  async run(durationMs: number): Promise<Tally> {
    const { rig, loop, ground } = this;
    const untilMs = rig.nowMs + durationMs;
    const bytesBefore = ground.payloadBytes;
    const handlers: Handled[] = [];
    const commands: Tally["commands"] = [];
    this.commandsSent = 0;
    while (rig.runUntil(() => loop.nextMs() <= rig.nowMs, Math.max(0, untilMs - rig.nowMs))) {
      const handled = await loop.step(rig.nowMs);
      if (!handled) continue;
      this.transmit(handled);
      handlers.push(handled);
      commands.push(...this.commandsOf(handled));
    }
    const payloadBytes = ground.payloadBytes - bytesBefore;
    return { handlers, commands, commandsSent: this.commandsSent, payloadBytes };
  }

  /** A handler's writes lie ahead, within the time for which it keeps the board busy. */
  private transmit({ writes }: Handled): void {
    const { rig } = this;
    for (const { atMs, data, path } of writes)
      rig.at(atMs, () => rig.transmit("down", fromBinary(data), path));
  }

  private pollGround(): number {
    const { rig, ground } = this;
    for (const path of rig.ethers.keys()) {
      const written = ground.endpoint.nextPollMs() <= rig.nowMs && ground.endpoint.poll(rig.nowMs, path);
      if (written) rig.transmit("up", written, path);
    }
    return ground.endpoint.nextPollMs();
  }

  /** The flight controller writes frames at the line's rate, evenly spaced. */
  private feedController(bytesPerSecond: number): void {
    const byteMs = byteTimeMs(this.load.radio.baud);
    let atMs = this.nowMs;
    for (const byte of mavlinkFrame(this.random)) {
      this.rig.at(atMs, () => this.loop.receive(1, byte, this.nowMs));
      this.ground.unbridged += String.fromCharCode(byte);
      atMs += byteMs;
    }
    const pauseMs = MAVLINK_FRAME_BYTES * (1000 / bytesPerSecond - byteMs);
    this.rig.at(atMs + pauseMs, () => this.feedController(bytesPerSecond));
  }

  private arrive(byte: number, path: number): void {
    const uplink = this.uplinks[path];
    this.loop.receive(path, byte, this.nowMs);
    uplink.bytesArrived++;
    if (byte !== DELIMITER) {
      uplink.frame += String.fromCharCode(byte);
      return;
    }
    if (uplink.frame.charCodeAt(0) === FrameType.Wdp || uplink.frame.includes(WireText.Interrupt))
      uplink.commandEnds.push({ count: uplink.bytesArrived, atMs: this.nowMs });
    uplink.frame = "";
  }

  private commandsOf({ kind, received, marks, startMs }: Handled): Tally["commands"] {
    const uplink = this.uplinks[kind === "other UART" ? 1 : 0];
    if (uplink) uplink.bytesHandled += received.length;
    if (!uplink || marks.length === 0) return [];
    // The handler ran for the newest commands that the board has taken in; any before them were damaged.
    const taken = uplink.commandEnds.filter(({ count }) => count <= uplink.bytesHandled);
    uplink.commandEnds.splice(0, taken.length);
    return taken
      .slice(-marks.length)
      .map(({ atMs }, at) => ({ own: marks[at], total: marks[at] + (startMs - atMs) * INSTRUCTIONS_PER_MS }));
  }
}
