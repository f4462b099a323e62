/** An app in the stand-in and a real station, either of which can restart, in virtual time. */

import { join } from "node:path";
import { onTestFinished } from "vitest";
import { FlashStorage } from "../../hil/board/flash-storage.js";
import { StandIn } from "../../hil/board/stand-in.js";
import { PROFILES } from "../../hil/ether/index.js";
import { seededRandom } from "../../hil/random.js";
import { Rig } from "../../hil/rig/rig.js";
import { StationEnd } from "../../hil/rig/station-end.js";
import { VirtualClock } from "../../hil/virtual-clock.js";
import type { Station } from "../../host/station/station.js";
import { DELIMITER } from "../../shared/link/wire.js";
import { tempDir } from "./cli.js";
import { boardParty } from "./parties.js";

export function randomBytes(size: number, seed = 1): Buffer {
  const random = seededRandom(seed, "file");
  return Buffer.from(Array.from({ length: size }, () => Math.floor(256 * random())));
}

export class StationFlight extends Rig {
  readonly folder = tempDir();
  readonly record = join(this.folder, "flight.mcap");
  readonly storage = new FlashStorage();
  readonly printed: string[] = [];
  /** Of every station so far. */
  readonly entries = [];
  readonly board: StandIn;
  station!: Station;
  private readonly end = new StationEnd(this);
  private readonly baud: number;

  constructor(code: string, { radio = PROFILES.clean, secondRadio = undefined, seed = 1, files = {} } = {}) {
    super({ radio, secondRadio, seed, delimiter: DELIMITER });
    this.baud = radio.baud;
    for (const [name, bytes] of Object.entries(files)) this.storage.write(name, bytes.toString("latin1"));
    const board = new StandIn({
      code,
      storage: this.storage,
      random: seededRandom(seed, "board"),
      onRadio: (bytes) => this.transmit("down", bytes),
      onSerial2: (bytes) => this.transmit("down", bytes, 1),
      onConsole: (line) => this.printed.push(line),
    });
    this.board = board;
    this.parties.down = boardParty(this, () => board);
    onTestFinished(() => this.station?.close());
  }

  /** Closes the last station, and starts another on the same recording. */
  async startStation(options = {}): Promise<Station> {
    await this.station?.close();
    this.station = await this.end.open({ baud: this.baud, record: this.record, ...options });
    this.station.on("entry", (entry) => this.entries.push(entry));
    this.station.start();
    return this.station;
  }

  async until(condition: () => unknown, limitMs = 60_000): Promise<void> {
    for (const endMs = this.nowMs + limitMs; !condition(); await this.station.wait(100))
      if (this.nowMs > endMs) throw new Error(`not within ${limitMs} ms: ${condition}`);
  }

  reboot(code?: string): void {
    this.ether.cut("down", this.nowMs);
    this.board.restart(this.nowMs, code);
  }

  file(name: string) {
    return this.station.fileList.files.find((file) => file.name === name);
  }

  events(code: string): string[] {
    return this.entries.filter((entry) => entry.code === code).map(({ text }) => text);
  }

  /** The board's console. The app runs on for `stepMs` at each question. */
  console(stepMs = 0) {
    const evaluate = async (expression: string) => {
      this.run(stepMs);
      return JSON.parse(JSON.stringify(this.board.evaluate(expression)) ?? "null");
    };
    return { evaluate, clock: new VirtualClock(), output: "", type() {}, async listen() {} };
  }
}
