/** Real stations, with their recordings, and aircraft on one ether in virtual time. */

import { readFileSync, writeFileSync } from "node:fs";
import { onTestFinished, vi } from "vitest";
import { StandIn } from "../../hil/board/stand-in.js";
import { Ether, PROFILES, type Radio } from "../../hil/ether/index.js";
import { seededRandom } from "../../hil/random.js";
import { VirtualClock } from "../../hil/virtual-clock.js";
import { Station } from "../../host/station/station.js";
import { Endpoint } from "../../shared/endpoint.js";
import { DELIMITER } from "../../shared/link/wire.js";
import { tempDir } from "./cli.js";
import { WALL_START_MS } from "./typed-flight.js";

const STEP_MS = 2;
/** The virtual time that each real write and sync is given. */
const SYNC_MS = 100;

export class Field {
  readonly clock = new VirtualClock();
  readonly folder = tempDir();
  readonly ether: Ether;
  /** How far the computer's clock is from the truth. */
  wallErrorMs = 0;
  private draws = 1;
  private readonly parties = new Set<{ direction; radio; receive(bytes): void; step?(): void; settle?() }>();

  constructor(private readonly profile: Radio = PROFILES.clean) {
    this.ether = new Ether(profile, { seed: 1, delimiter: DELIMITER, chunkMs: 4 });
    const wall = vi
      .spyOn(Date, "now")
      .mockImplementation(() => WALL_START_MS + this.nowMs + this.wallErrorMs);
    onTestFinished(() => wall.mockRestore());
  }

  get nowMs(): number {
    return this.clock.nowMs();
  }

  outage(outage: boolean): void {
    this.ether.configure("both", { outage }, this.nowMs);
  }

  /** A bundle on the stand-in. */
  board(code: string) {
    const party = this.join("down", (bytes) => board.receive(bytes, this.nowMs));
    const options = { code, baud: this.profile.baud, onRadio: party.write, random: this.random() };
    const board = new StandIn(options, this.nowMs);
    party.step = () => board.advance(this.nowMs);
    return {
      reboot: () => board.restart(this.nowMs),
      powerOff: party.leave,
      evaluate: (source) => board.evaluate(source),
    };
  }

  /** A bare endpoint that sends its name and a count ten times a second, until it lands. */
  aircraft(options = {}) {
    const [commands, sent] = [[], []];
    let flying = true;
    const onGdp = (payload) => commands.push(Buffer.from(payload).toString());
    const endpoint = new Endpoint({
      role: "aircraft",
      baud: this.profile.baud,
      onGdp,
      random: this.random(),
      ...options,
    });
    const party = this.join("down", (bytes) => endpoint.receive(bytes, this.nowMs));
    party.step = () => {
      const text = `${options.name} ${sent.length}`;
      if (flying && this.nowMs % 100 === 0 && endpoint.sendGdp(Buffer.from(text), this.nowMs))
        sent.push(text);
      const bytes = endpoint.poll(this.nowMs);
      if (bytes) party.write(bytes);
    };
    const land = () => {
      flying = false;
    };
    return { commands, sent, endpoint, land, powerOff: party.leave };
  }

  async station({ name = "/dev/ttyUSB0", ...options } = {}) {
    const own = { entries: [], writtenBytes: 0, deaf: false };
    let deliver = (_bytes) => {};
    const party = this.join("up", (bytes) => own.deaf || deliver(bytes));
    const port = {
      name,
      problem: undefined,
      start({ onData }) {
        deliver = onData;
      },
      write(bytes) {
        own.writtenBytes += bytes.length;
        party.write(bytes);
      },
      close: async () => party.leave(),
    };
    const { clock, folder: recordFolder } = this;
    const station = await Station.open({
      port,
      baud: this.profile.baud,
      clock,
      recordFolder,
      random: this.random(),
      ...options,
    });
    party.settle = () => station.flush().catch(() => {});
    station.on("entry", (entry) => own.entries.push(entry)).start();
    const close = async () => {
      await party.settle();
      await station.close();
    };
    onTestFinished(() => close().catch(() => {}));
    return Object.assign(own, {
      station,
      close,
      events: (code) => own.entries.filter((entry) => entry.kind === "event" && entry.code === code),
      /** Leaves the recording as it is on disk, with more in it than has been acknowledged. */
      async kill() {
        party.leave();
        await station.flush();
        const bytes = readFileSync(station.recordingPath);
        await station.close();
        writeFileSync(station.recordingPath, bytes);
      },
    });
  }

  async run(forMs: number): Promise<void> {
    for (const endMs = this.nowMs + forMs; this.nowMs < endMs; ) await this.step();
  }

  async until(condition: () => unknown, limitMs = 30_000): Promise<void> {
    for (const endMs = this.nowMs + limitMs; !condition(); await this.step()) {
      if (this.nowMs >= endMs) throw new Error(`not within ${limitMs} ms: ${condition}`);
    }
  }

  private random(): () => number {
    return seededRandom(this.draws++, "party");
  }

  /** On a frequency that radios share, each party has its own. Elsewhere those of one direction share theirs. */
  private join(direction, receive) {
    const { ether } = this;
    const isTaken = [...this.parties].some((party) => party.direction === direction && !party.radio);
    const radio = isTaken && this.profile.deaf ? ether.join(direction) : undefined;
    const party = {
      ...{ direction, radio, receive },
      write: (bytes) => {
        if (!this.parties.has(party)) return;
        if (radio) radio.write(bytes, this.nowMs);
        else ether.write(direction, bytes, this.nowMs);
      },
      leave: () => void this.parties.delete(party),
    };
    this.parties.add(party);
    return party;
  }

  private async step(): Promise<void> {
    this.clock.advance(STEP_MS);
    const { ether, nowMs } = this;
    const heardBy = { up: ether.read("down", nowMs), down: ether.read("up", nowMs) };
    for (const party of this.parties) {
      const bytes = party.radio ? party.radio.read(nowMs) : heardBy[party.direction];
      if (bytes) party.receive(bytes);
      party.step?.();
    }
    await (nowMs % SYNC_MS === 0
      ? Promise.all([...this.parties].map((party) => party.settle?.()))
      : undefined);
  }
}
