/** Pulls a board's spool and files through its console. The app runs on, unless the spool is to be erased. */

import { SPOOL_FILE, UrgentFile } from "../../shared/gdp/spool-format.js";
import { RUNNING_BUILD } from "../build/project/build-project.js";
import { Downloads } from "../files/downloads.js";
import type { OfferedFile } from "../files/file-list.js";
import type { BoardConsole } from "../flash/board-console.js";
import { greet, STORAGE, withSecondTry } from "../flash/board-facts.js";
import { COMPACT_TIMEOUT_MS, STOPPED, stopApp } from "../flash/install.js";
import { askBytes, splitName } from "./cable.js";
import { type PullFilesOptions, pullFiles } from "./pull-files.js";
import { readSpool } from "./read-spool.js";
import { type RecordedSpool, recordSpool, type SpoolTarget } from "./record-spool.js";

/** Before a notice's kind: its tag and its length. */
const RECORD_HEADER_BYTES = 2;

export interface CableOptions extends PullFilesOptions, SpoolTarget {
  fileFolder: string;
  eraseSpool?: boolean;
}

export interface Pulled {
  spool?: RecordedSpool & { erased: boolean };
  files: OfferedFile[];
}

export async function pullByCable(board: BoardConsole, options: CableOptions): Promise<Pulled> {
  await greet(board);
  const pullSpool = async (text: string): Promise<RecordedSpool> => {
    options.onStep(text);
    return recordSpool(await readSpool(board, options.startMeter()), options);
  };
  if (options.onlyList) return { files: await filesByCable(board, options) };
  const first = await pullSpool("Reading the spool");
  const files = await filesByCable(board, options);
  if (!options.eraseSpool || first.undecoded > 0) return { spool: { ...first, erased: false }, files };

  await withSecondTry(board, () => stopApp(board));
  try {
    const rest = await pullSpool("Stopped the app; reading what it spooled meanwhile");
    const steps = [SPOOL_FILE, UrgentFile.Name].map((name) => `${STORAGE}.erase("${name}")`);
    // If the board has rebooted, its app has spooled more.
    const erase = `global.${STOPPED}&&!global.${RUNNING_BUILD}&&(${steps.join()},${STORAGE}.compact(),1)`;
    if (!(await board.evaluate(erase, COMPACT_TIMEOUT_MS)))
      throw new Error("the board rebooted by itself, so its spool was kept; pull again");
    const spool = {
      recording: rest.recording ?? first.recording,
      messages: first.messages + rest.messages,
      undecoded: rest.undecoded,
      unplaced: first.unplaced + rest.unplaced,
      losses: [...first.losses, ...rest.losses],
    };
    return { spool: { ...spool, erased: true }, files };
  } finally {
    await board.evaluate(`global.${STOPPED}&&load()`).catch(() => {});
  }
}

async function filesByCable(board: BoardConsole, options: CableOptions): Promise<OfferedFile[]> {
  let request = "";
  const downloads = new Downloads({
    folder: options.fileFolder,
    nowMs: Date.now,
    send: (bytes) => {
      request = Buffer.from(bytes).toString("base64");
      return true;
    },
    note: (level, code, text) => (code === "file-changed" || level !== "info") && options.onStep(text),
  });
  const ask = (): Promise<Buffer> =>
    askBytes(board, `global.KITELINE_FILE_STEP&&KITELINE_FILE_STEP(atob("${request}"))`).finally(() => {
      request = "";
    });
  // A notice that is lost is not sent again, so after a fault all is asked anew.
  const begin = async (): Promise<void> => {
    const answer = await ask();
    downloads.beginSession(answer.length > 0 ? splitName(answer).aircraft : undefined, answer.length > 0);
  };
  const takeNotice = async (): Promise<void> => {
    downloads.tick();
    if (downloads.list.offers) downloads.take(splitName(await ask()).rest.subarray(RECORD_HEADER_BYTES));
  };
  await withSecondTry(board, begin);
  return pullFiles(
    {
      act: (action) => downloads.act(action),
      list: () => downloads.list,
      step: () => withSecondTry(board, takeNotice, begin),
      why: () => "the app may have restarted; pull again",
    },
    options,
  );
}
