/** Puts a build on a board and proves that it runs. Every refusal comes before the first change to the board. */

import { randomInt } from "node:crypto";
import { SPOOL_FILE } from "../../shared/gdp/spool-format.js";
import { BootCount, ENCRYPT_FILE, KEY_FILE } from "../../shared/session/storage-names.js";
import { crcOf } from "../../shared/v8-platform.js";
import { lineTableOf, placesIn } from "../build/locate.js";
import { describePlace } from "../build/problems.js";
import { type ProjectBuild, RUNNING_BUILD } from "../build/project/build-project.js";
import { UPDATE_FILES } from "../build/project/slots.js";
import { BOOT_FILE, type StoredFile, storedSize, wholeFile } from "../build/project/storage.js";
import type { BoardConsole } from "./board-console.js";
import { findBoardError } from "./board-error.js";
import {
  askUntil,
  inspectStorage,
  interrupt,
  STORAGE,
  type StorageFacts,
  withSecondTry,
} from "./board-facts.js";

/** Other files are moved behind the program through the board's memory. */
const MAX_MOVED_BYTES = 6144;
/** The other places where Espruino keeps a program; either would run instead of ours, or beside it. */
const RIVAL_FILES = [".bootrst", ".varimg"];
/** In base64 with its command, this fits the input queue of all boards but the Original, which has USB. */
const CHUNK_BYTES = 512;
export const COMPACT_TIMEOUT_MS = 20_000;
/** A global that is set from `stopApp` until the next boot. */
export const STOPPED = "KITELINE_STOPPED";
const RESTART_TIMEOUT_MS = 10_000;
/** Long enough for the app's first timers, up to one that runs every second. */
const SETTLE_MS = 1200;

export interface InstallOptions {
  key?: Uint8Array;
  /** Allows a build without a key to replace one with a key. */
  removeKey?: boolean;
  eraseSpool?: boolean;
  onStep(text: string): void;
  onProgress(share: number): void;
  /** All is in Storage, and the app has not run yet. */
  onStored?(): void;
}

export interface Installed {
  checksum: string;
  freeVariables: number;
}

interface StoragePlan {
  /** The files that make way for the new build. */
  obsolete: string[];
  /** Whether the new files are to start Storage, ahead of those that stay. */
  goesFirst: boolean;
}

export async function install(
  board: BoardConsole,
  build: ProjectBuild,
  options: InstallOptions,
): Promise<Installed> {
  planStorage(await inspectStorage(board), build, options);

  options.onStep("Stopping the old app");
  await withSecondTry(board, () => stopApp(board));
  // The old app may have spooled more in the meantime.
  const storage = await inspectStorage(board);
  let room: StoragePlan;
  try {
    room = planStorage(storage, build, options);
  } catch (refusal) {
    await board.evaluate("load()");
    throw refusal;
  }
  if (!build.slots && room.obsolete.includes(UPDATE_FILES[0])) {
    options.onStep("The board will take no more updates over the radio, as this build lacks --updates");
  }
  if (storage.undeliveredBytes > 0) {
    const action = options.eraseSpool ? "Erasing" : "Keeping";
    options.onStep(`${action} the spool, which holds ${storage.undeliveredBytes} undelivered bytes`);
  }
  await withSecondTry(
    board,
    () => replaceFiles(board, build, options, room),
    async () => {
      options.onStep("Starting the upload again, as it went wrong");
      await stopApp(board);
      return replaceFiles(board, build, options, planStorage(await inspectStorage(board), build, options));
    },
  ).catch((error: Error) => {
    throw new Error(`${error.message}; the upload is incomplete, so flash again`);
  });

  options.onStored?.();
  options.onStep("Restarting");
  await restart(board, build);
  const crc = crcOf(build.slots?.program ?? build.bootCode);
  const checksum = crc.toString(16).padStart(8, "0");
  return { checksum, freeVariables: Number(await board.evaluate("process.memory().free")) };
}

/** A watchdog that the app fed itself runs on, and so is fed from here. */
export async function stopApp(board: BoardConsole): Promise<void> {
  await board.evaluate("global.KITELINE_STOPPING=1");
  board.type("\x10reset()\n");
  const isStopped = `!global.KITELINE_STOPPING&&(global.${STOPPED}=setInterval(E.kickWatchdog,100))`;
  if (!(await askUntil(board, isStopped, Boolean, RESTART_TIMEOUT_MS))) {
    throw new Error("the board did not come back from reset(); switch it off and on, and try again");
  }
}

/** Throws if the build would not fit, would drop the key or encryption, or would not be safe from a later compaction. */
function planStorage(storage: StorageFacts, build: ProjectBuild, options: InstallOptions): StoragePlan {
  const has = (name: string): boolean => storage.files.some((file) => file.name === name);
  if (!options.key && !options.removeKey && has(KEY_FILE)) {
    throw new Error(
      "the board has a key and this build has none; give --key-file, or --remove-key to fly without one",
    );
  }
  const { encrypt } = build.settings;
  if (encrypt === undefined && !options.removeKey && has(ENCRYPT_FILE)) {
    throw new Error(
      "the board encrypts and this build does not; give --encrypt, or --no-encrypt to fly in the clear",
    );
  }
  // A spool takes all the room that it finds, and an empty one is made anew at boot.
  const keepsSpool = storage.undeliveredBytes > 0 && !options.eraseSpool;
  // The program goes before its key, so that no cut leaves a program without one.
  const obsolete = [
    BOOT_FILE,
    ...RIVAL_FILES,
    ...UPDATE_FILES,
    KEY_FILE,
    ...(encrypt ? [`${BootCount.File}0`, `${BootCount.File}1`] : [ENCRYPT_FILE]),
    ...(keepsSpool ? [] : [SPOOL_FILE]),
  ].filter(has);
  const neededBytes = build.storageBytes + (options.key ? storedSize(options.key.length) : 0);
  const roomBytes = storage.files
    .filter(({ name }) => obsolete.includes(name))
    .reduce((sum, { sizeBytes }) => sum + storedSize(sizeBytes), storage.freeBytes);
  const stayingBytes = storage.totalBytes - roomBytes;
  const canMove = !keepsSpool && stayingBytes <= MAX_MOVED_BYTES && !storage.hasLogFiles;
  const cure = keepsSpool
    ? `first let the ground collect the ${storage.undeliveredBytes} bytes in the spool, or lose them with --erase-spool`
    : "erase other files from the board's Storage";
  if (!canMove && (build.slots || build.board.losesMovedCode)) {
    throw new Error(
      `${build.slots ? "the slots for updates" : "on this board the program"} must start Storage, and other files (${stayingBytes} bytes) are in their way; ${cure}`,
    );
  }
  if (neededBytes > roomBytes) {
    throw new Error(
      `the bundle is too large: it takes ${neededBytes} bytes, and the board has room for ${roomBytes}; ${keepsSpool ? "" : "shrink the app, or "}${cure}`,
    );
  }
  return { obsolete, goesFirst: canMove && (!!build.slots || stayingBytes > 0) };
}

async function replaceFiles(
  board: BoardConsole,
  build: ProjectBuild,
  options: InstallOptions,
  { obsolete, goesFirst }: StoragePlan,
): Promise<void> {
  for (const name of obsolete) await board.evaluate(`${STORAGE}.erase("${name}")`);
  await board.evaluate(`${STORAGE}.compact()`, COMPACT_TIMEOUT_MS);
  const [boot, ...others] = build.files;
  const key = options.key ? [wholeFile(KEY_FILE, Buffer.from(options.key).toString("latin1"))] : [];
  if (goesFirst) await allocateFirst(board, [boot, ...key, ...others]);
  const parts = build.files.flatMap((file) => file.parts);
  const totalBytes = parts.reduce((sum, { bytes }) => sum + bytes.length, 0);
  options.onStep(`Uploading ${totalBytes} bytes${options.key ? " and the key" : ""}`);
  for (const file of key) await storeFile(board, file);
  let sentBytes = 0;
  // The boot code goes last, so that it finds all else there.
  for (const file of [...others, boot]) {
    await storeFile(board, file, (bytes) => {
      sentBytes += bytes;
      options.onProgress(sentBytes / totalBytes);
    });
  }
  // Nothing of the board's own sets it apart from its past, or from another with this key. Behind the program,
  // the count can be renewed without a compaction moving that.
  if (build.settings.encrypt) {
    const count = String(BootCount.LeastStart + randomInt(BootCount.LeastStart));
    await storeFile(board, wholeFile(ENCRYPT_FILE, "1"));
    await storeFile(board, wholeFile(`${BootCount.File}0`, count));
  }
}

/**
 * Makes these files, empty, at the very start of Storage, where no later compaction moves them. The files that
 * were there go behind them, all in one expression, so that a pulled cable loses none.
 */
async function allocateFirst(board: BoardConsole, files: StoredFile[]): Promise<void> {
  const sizes = JSON.stringify(files.map(({ name, sizeBytes }) => [name, sizeBytes]));
  const steps = [
    "var old=s.list().map(n=>[n,btoa(s.read(n))])",
    "old.forEach(f=>s.erase(f[0]))",
    "s.compact()",
    `try{${sizes}.forEach(f=>s.write(f[0],"\\xff",0,f[1]))}finally{old.forEach(f=>s.write(f[0],atob(f[1])))}`,
  ];
  await board.evaluate(`(function(s){${steps.join(";")}})(${STORAGE})`, COMPACT_TIMEOUT_MS);
}

/** Writes each part of a file, and reads its checksum back from flash. */
async function storeFile(
  board: BoardConsole,
  { name, sizeBytes, parts }: StoredFile,
  onSent?: (bytes: number) => void,
): Promise<void> {
  for (const { at, bytes } of parts) {
    for (let offset = 0; offset < bytes.length; offset += CHUNK_BYTES) {
      const chunk = bytes.slice(offset, offset + CHUNK_BYTES);
      const written = await board.evaluate(
        `${STORAGE}.write("${name}",atob("${btoa(chunk)}"),${at + offset},${sizeBytes})`,
      );
      if (written !== true) throw new Error(`the board could not write ${name} to its Storage`);
      onSent?.(chunk.length);
    }
    const stored = await board.evaluate(`E.CRC32(${STORAGE}.read("${name}",${at},${bytes.length}))>>>0`);
    if (stored !== crcOf(bytes)) {
      await board.evaluate(`${STORAGE}.erase("${name}")`);
      throw new Error(`the checksum of ${name} on the board is wrong, so it was erased; check the cable`);
    }
  }
}

/** Boots from flash, as at power-on. E.reboot() would do so too, but it drops a USB port. */
async function restart(board: BoardConsole, { bundle }: ProjectBuild): Promise<void> {
  board.output = "";
  board.type("\x10load()\n");
  const hasFailed = (): boolean => findBoardError(bundle, board.output) !== undefined;
  const runs = (timeoutMs: number): Promise<boolean> =>
    askUntil(board, `global.${RUNNING_BUILD}`, (id) => id === bundle.buildId || hasFailed(), timeoutMs);
  let answered = await runs(RESTART_TIMEOUT_MS);
  if (answered && !hasFailed()) {
    await board.listen(SETTLE_MS);
    answered = await runs(RESTART_TIMEOUT_MS / 2);
  }
  const error = findBoardError(bundle, board.output);
  if (error) throw new Error(`the app is stored, but it threw as it started: ${error}`);
  if (!answered) {
    const [place] = placesIn(lineTableOf(bundle), await interrupt(board));
    const cure = place
      ? `it was still at ${describePlace(place)}, so look for an endless loop there`
      : "look for an endless loop, a reboot or a call of E.setConsole in it";
    throw new Error(`the app is stored, but build ${bundle.buildId} did not say that it runs; ${cure}`);
  }
}
