/** A board that takes updates, the ether and the ground's side of an update, in virtual time. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createRequire } from "../../../../hil/board/builtins.js";
import { FlashStorage } from "../../../../hil/board/flash-storage.js";
import { StandIn } from "../../../../hil/board/stand-in.js";
import { PROFILES } from "../../../../hil/ether/index.js";
import { seededRandom } from "../../../../hil/random.js";
import { boardNamed } from "../../../../host/build/boards.js";
import { buildProject } from "../../../../host/build/project/build-project.js";
import { templateFolder } from "../../../../host/build/project/files.js";
import { storedSize } from "../../../../host/build/project/storage.js";
import { settledStatus, update } from "../../../../host/flash/radio/update.js";
import { UpdateClient } from "../../../../host/flash/radio/update-client.js";
import { BootCount } from "../../../../shared/session/storage-names.js";
import { boardParty } from "../../../support/parties.js";
import { TypedRig } from "../../../support/typed-flight.js";

export const KEY = Uint8Array.from({ length: 32 }, (_, at) => at + 1);
const TICK_MS = 20;

export function templateSource(name = "app.ts") {
  return readFileSync(join(templateFolder(), name), "utf8");
}

/** Every build by its program, since V8 runs the plain code and not what a board stores. */
const BUILDS = new Map();

export async function buildWithUpdates(entry, board = "esp32", config = {}) {
  const settings = { entry, keyFile: "a.key", updates: true, uart: "Serial1", tx: "D1", rx: "D2", ...config };
  // The stand-in has every pin, and an ESP32's limit on its UART is not what these tests are about.
  const model = { ...boardNamed(board), pinNames: /./, intakeBytesPerSecond: undefined, variables: Infinity };
  return register(await buildProject(model, settings, false));
}

export function register(build) {
  if (build.slots) BUILDS.set(build.slots.program, build);
  return build;
}

/** Storage, and the pages under it. `changes` lists each write and erase as the bytes that it leaves. */
export class Flash extends FlashStorage {
  changes = [];

  constructor(readonly build) {
    super({ totalBytes: build.board.storageBytes });
    const [boot, ...others] = build.files;
    const key = { name: "kl.key", sizeBytes: 32, parts: [{ at: 0, bytes: String.fromCharCode(...KEY) }] };
    let address = build.board.storageAddress;
    this.places = [boot, key, ...others].map(({ name, sizeBytes, parts }) => {
      this.write(name, "\xff", 0, sizeBytes);
      for (const { at, bytes } of parts) this.write(name, bytes, at, sizeBytes);
      address += storedSize(sizeBytes);
      return { name, start: address - sizeBytes, end: address };
    });
    if (build.settings?.encrypt) this.write("kl.boot0", String(BootCount.LeastStart));
    this.changes = [];
  }

  program(target, bytes) {
    const [name, file] = [...this.files].find(
      ([, file]) =>
        file.buffer === target.buffer && (target.byteOffset - file.byteOffset) >>> 0 < file.length,
    );
    this.changes?.push({ name, at: target.byteOffset - file.byteOffset, bytes: Buffer.from(bytes) });
    super.program(target, bytes);
  }

  /** Espruino's module. A page that is not wholly inside one file would take a header with it. */
  module = {
    read: (size, address) =>
      (this.places.find(({ start }) => start === address + size)?.name ?? "").padEnd(size, "\0"),
    erasePage: (address) => {
      const { pageBytes } = this.build.board;
      const place = this.places.find(({ start, end }) => start <= address && address + pageBytes <= end);
      if (!place || address % pageBytes) throw new Error(`erased ${address}, which is no page of a slot`);
      const at = address - place.start;
      this.program(this.files.get(place.name).subarray(at, at + pageBytes), Buffer.alloc(pageBytes, 0xff));
    },
  };
}

/** What the loader needs beyond the stand-in. */
const PRELUDE = `E.on = (_event, listener) => { global.raiseFlags = listener; }; E.removeListener = () => {};
  E.enableWatchdog = rig.enableWatchdog; E.kickWatchdog = rig.kickWatchdog; load = rig.load;
  {
    const on = process.on, removed = new Set();
    process.on = (event, listener) => on(event, (error) => removed.has(listener) || listener(error));
    process.removeListener = (_event, listener) => removed.add(listener);
  }`;

export class UpdateRig extends TypedRig {
  /** The build of each boot. A program that is not one of the builds, whole, is "corrupt". */
  boots = [];
  steps = [];
  uplink = [];
  #watchdog;
  #bootFile;
  #mustBoot = false;

  constructor(
    build,
    {
      radio = PROFILES.clean,
      secondRadio = undefined,
      seed = 1,
      flash = new Flash(build),
      runsApp = true,
    } = {},
  ) {
    super({ radio, secondRadio, seed, ground: { key: KEY, encrypt: flash.build.settings?.encrypt } });
    this.flash = flash;
    this.#openClient();
    this.parties.down = boardParty(this, () => this.board);
    this.tap = (event) => event.direction === "up" && event.stage === "written" && this.uplink.push(event);
    const required = createRequire(flash, true);
    const rig = {
      load: (file) => {
        this.#mustBoot = true;
        this.#bootFile = file;
      },
      /** What the file that was given to `load` does before it runs the boot code. */
      preface: () => (this.#bootFile ? flash.read(this.#bootFile).replace(/;eval.*$/, "") : ""),
      enableWatchdog: (seconds, feedsItself) => {
        this.#watchdog = feedsItself ? undefined : { seconds, fedMs: this.nowMs };
      },
      kickWatchdog: () => {
        this.#watchdog.fedMs = this.nowMs;
      },
      codeOf: (program) => {
        const { bundle } = BUILDS.get(program) ?? {};
        this.boots.push(bundle?.buildId ?? "corrupt");
        return bundle && runsApp ? `${bundle.code};global.KITELINE_RUNNING="${bundle.buildId}"` : "";
      },
    };
    this.board = new StandIn({
      code: `${PRELUDE};eval(rig.preface());${build.slots.loader.code};eval(rig.codeOf(KITELINE_UPDATES.program))`,
      storage: flash,
      random: seededRandom(seed, "board"),
      onRadio: (bytes) => this.transmit("down", bytes),
      onSerial2: this.ethers[1] && ((bytes) => this.transmit("down", bytes, 1)),
      onConsole: (line) => this.printed.push(line),
      globals: { rig, require: (name) => (name === "Flash" ? flash.module : required(name)) },
    });
  }

  reboot(bootFile = undefined) {
    this.#bootFile = bootFile;
    this.#mustBoot = false;
    this.#watchdog = undefined;
    this.ether.cut("down", this.nowMs);
    this.board.restart(this.nowMs);
  }

  /** As when the command is started anew. */
  restartGround(key = KEY, encrypt = this.flash.build.settings?.encrypt) {
    super.restartGround({}, { key, encrypt });
    this.#openClient();
  }

  #openClient() {
    const { ground } = this;
    const link = {
      sendGdp: (payload) => ground.endpoint.sendGdp(this.tamper?.(payload) ?? payload, this.nowMs),
      status: () => ground.endpoint.status(this.nowMs),
      timing: () => ground.endpoint.timing(this.nowMs),
      nowMs: () => this.nowMs,
    };
    this.client = new UpdateClient(link, 60_000);
    this.heard = 0;
  }

  /** Gives the bytes sent and the seconds taken, or nothing if `stop` came true first. */
  update(build, { stop = () => false, ...options } = {}) {
    const job = {
      buildId: build.bundle.buildId,
      program: build.slots.program,
      programOf: (id) => [...BUILDS.values()].find(({ bundle }) => bundle.buildId === id)?.slots.program,
      locate: () => undefined,
      trialSeconds: 60,
      allowCompaction: false,
      onStep: (text) => this.steps.push(text),
      onProgress: () => {},
      ...options,
    };
    const { client } = this;
    const steps = (function* () {
      return yield* update(client, job, yield* settledStatus(client, job.onStep));
    })();
    for (const startMs = this.nowMs; !stop(); this.run(TICK_MS)) {
      const { done, value } = steps.next();
      if (done) return { sentBytes: value, seconds: (this.nowMs - startMs) / 1000 };
      if (this.nowMs > startMs + 3_600_000) throw new Error("the update took an hour");
    }
  }

  step() {
    const nextMs = super.step();
    const hasBitten = this.#watchdog && this.nowMs > this.#watchdog.fedMs + this.#watchdog.seconds * 1000;
    if (this.#mustBoot || hasBitten) this.reboot(this.#bootFile);
    for (const { kind, channel, payload } of this.ground.received.slice(this.heard))
      if (kind === "raw" && channel !== undefined) this.client.take(channel, payload);
    this.heard = this.ground.received.length;
    return nextMs;
  }
}
