/** A board that takes updates, the ether and the ground's side of an update, in virtual time. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createRequire } from "../../../../hil/board/builtins.js";
import { FlashStorage } from "../../../../hil/board/flash-storage.js";
import { StandIn } from "../../../../hil/board/stand-in.js";
import { Ether, PROFILES } from "../../../../hil/ether/index.js";
import { seededRandom } from "../../../../hil/random.js";
import { boardNamed } from "../../../../host/build/boards.js";
import { buildProject } from "../../../../host/build/project/build-project.js";
import { templateFolder } from "../../../../host/build/project/files.js";
import { storedSize } from "../../../../host/build/project/storage.js";
import { settledStatus, update } from "../../../../host/flash/radio/update.js";
import { UpdateClient } from "../../../../host/flash/radio/update-client.js";
import { DELIMITER } from "../../../../shared/link/wire.js";
import { BootCount } from "../../../../shared/session/storage-names.js";
import { Ground } from "../../../support/typed-flight.js";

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
    if (build.settings.encrypt) this.write("kl.boot0", String(BootCount.LeastStart));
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

export class UpdateRig {
  nowMs = 0;
  /** The build of each boot. A program that is not one of the builds, whole, is "corrupt". */
  boots = [];
  steps = [];
  printed = [];
  uplink = [];
  #watchdog;
  #bootFile;
  #mustBoot = false;
  #nextTickMs = 0;

  constructor(build, { radio = PROFILES.clean, seed = 1, flash = new Flash(build), runsApp = true } = {}) {
    this.flash = flash;
    this.radio = radio;
    this.ether = new Ether(radio, { seed, delimiter: DELIMITER, chunkMs: 5 });
    this.random = seededRandom(seed, "ground");
    this.restartGround();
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
      onRadio: (bytes) => this.ether.write("down", bytes, this.nowMs),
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
  restartGround(key = KEY, encrypt = this.flash.build.settings.encrypt) {
    const ground = new Ground(() => this.nowMs, this.random, {}, { key, encrypt, baud: this.radio.baud });
    const link = {
      sendGdp: (payload) => ground.endpoint.sendGdp(this.tamper?.(payload) ?? payload, this.nowMs),
      status: () => ground.endpoint.status(this.nowMs),
      timing: () => ground.endpoint.timing(this.nowMs),
      nowMs: () => this.nowMs,
    };
    this.ground = ground;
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

  run(forMs) {
    for (const endMs = this.nowMs + forMs; this.nowMs < endMs; ) this.#step(endMs);
  }

  #step(endMs) {
    const { ether, board } = this;
    const { endpoint, messenger, received } = this.ground;
    const nextMs = Math.min(ether.nextMs(), board.nextEventMs(), endpoint.nextPollMs(), this.#nextTickMs);
    const nowMs = Math.min(Math.max(nextMs, this.nowMs + 0.05), endMs);
    this.nowMs = nowMs;
    board.advance(nowMs);
    const up = ether.read("up", nowMs);
    if (up) board.receive(up, nowMs);
    const hasBitten = this.#watchdog && nowMs > this.#watchdog.fedMs + this.#watchdog.seconds * 1000;
    if (this.#mustBoot || hasBitten) this.reboot(this.#bootFile);
    const down = ether.read("down", nowMs);
    if (down) endpoint.receive(down, nowMs);
    if (nowMs >= this.#nextTickMs) {
      this.#nextTickMs = nowMs + 50;
      messenger.tick(nowMs);
    }
    for (; this.heard < received.length; this.heard++) {
      const { kind, channel, payload } = received[this.heard];
      if (kind === "raw" && channel !== undefined) this.client.take(channel, payload);
    }
    const bytes = endpoint.nextPollMs() <= nowMs && endpoint.poll(nowMs);
    if (!bytes) return;
    this.uplink.push({ atMs: nowMs, bytes });
    ether.write("up", bytes, nowMs);
  }
}
