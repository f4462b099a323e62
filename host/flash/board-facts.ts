import { z } from "zod";
import { SPOOL_PENDING_EXPRESSION } from "../../shared/gdp/spool-format.js";
import { type BoardModel, OLDEST_FIRMWARE } from "../build/boards.js";
import { type BoardConsole, BoardTimeout } from "./board-console.js";

export const STORAGE = 'require("Storage")';

const GREETING_TIMEOUT_MS = 9000;
const ASK_AGAIN_MS = 1000;
const INTERRUPT_TIMEOUT_MS = 2000;
const POLL_MS = 100;

const factsSchema = z.object({
  identity: z.string().max(64),
  version: z.string().max(64),
  console: z.string().max(64).nullable(),
  /** Only a board with an ARM processor says where its Storage is. */
  storageAddress: z.number().int().positive().optional(),
  storageBytes: z.number().int().positive().optional(),
  variables: z.number().int().positive(),
});

const storageSchema = z.object({
  totalBytes: z.number(),
  freeBytes: z.number(),
  /** Files made by `Storage.open`, which cannot be copied as others can. */
  hasLogFiles: z.boolean(),
  files: z.array(z.object({ name: z.string().max(64), sizeBytes: z.number() })),
  undeliveredBytes: z.number(),
});

/** What a board says about itself. */
export type BoardFacts = z.infer<typeof factsSchema>;

/** `files` are only Kiteline's and the boot files. `freeBytes` counts what a compaction would free. */
export type StorageFacts = z.infer<typeof storageSchema>;

/** Finds a file's size by bisection, since reading a spool whole may take more memory than the board has. */
const DESCRIBE_FILE = `n=>{for(var s=0,b=1<<23;b;b>>=1)if(${STORAGE}.read(n,s+b-1,1))s+=b;return{name:n,sizeBytes:s}}`;

/**
 * Asks until `accept` likes the answer. A board that is booting drops what it is sent, so silence is asked
 * again, but ever more seldom: a stuck board whose input queue is half full no longer takes Ctrl-C.
 */
export async function askUntil(
  board: BoardConsole,
  expression: string,
  accept: (answer: unknown) => boolean,
  timeoutMs: number,
): Promise<boolean> {
  const deadlineMs = board.clock.nowMs() + timeoutMs;
  let waitMs = ASK_AGAIN_MS;
  for (let leftMs = timeoutMs; leftMs > ASK_AGAIN_MS / 2; leftMs = deadlineMs - board.clock.nowMs()) {
    try {
      if (accept(await board.evaluate(expression, Math.min(waitMs, leftMs)))) return true;
      await board.listen(POLL_MS);
    } catch (error) {
      if (!(error instanceof BoardTimeout)) throw error;
      waitMs *= 3;
    }
  }
  return false;
}

/** Ends an endless loop, and clears half a line left by a cut upload. Returns what the board said to that. */
export async function interrupt(board: BoardConsole): Promise<string> {
  const breakIn = async (): Promise<string> => {
    board.output = "";
    // On an empty line, Ctrl-C may end the Linux build.
    board.type(" \x03");
    for (let leftMs = INTERRUPT_TIMEOUT_MS; leftMs > 0 && !board.output.includes(">"); leftMs -= POLL_MS)
      await board.listen(POLL_MS);
    await board.listen(POLL_MS);
    return board.output;
  };
  const said = await breakIn();
  // Where there is a debugger, the first Ctrl-C enters it and the second leaves the program.
  return said.includes("debug>") ? said + (await breakIn()) : said;
}

/**
 * A console has no checksum, and a noisy cable or a busy computer can garble a line. So a step that fails is
 * done once more, if the board still shows life.
 */
export async function withSecondTry<T>(
  board: BoardConsole,
  step: () => Promise<T>,
  again: () => Promise<T> = step,
): Promise<T> {
  try {
    return await step();
  } catch (error) {
    if ((await interrupt(board)) === "") throw error;
    return again();
  }
}

/** Gets the console's attention and learns what the board is. Changes nothing on a board that answers. */
export async function greet(board: BoardConsole): Promise<BoardFacts> {
  const answers = (timeoutMs: number): Promise<boolean> =>
    askUntil(board, "1", (one) => one === 1, timeoutMs);
  if (!(await answers(GREETING_TIMEOUT_MS / 3))) {
    const heard = board.output + (await interrupt(board));
    if (!(await answers((GREETING_TIMEOUT_MS * 2) / 3)))
      throw new Error(explainSilence(heard || board.output));
  }
  const question = `(m=>({identity:process.env.BOARD,version:process.version,console:process.env.CONSOLE||null,storageAddress:m.flash_code_start,storageBytes:process.env.STORAGE,variables:m.total}))(process.memory())`;
  const facts = await withSecondTry(board, async () => parse(factsSchema, await board.evaluate(question)));
  if (versionNumber(facts.version) >= versionNumber(OLDEST_FIRMWARE)) return facts;
  throw new Error(
    `the board runs Espruino ${facts.version}, and the oldest that Kiteline supports is ${OLDEST_FIRMWARE}; update its firmware`,
  );
}

/** The model with the board's own figures, which change between versions, and on an ESP32 with its settings. */
export function asFound(model: BoardModel, facts: BoardFacts): BoardModel {
  // The Linux build makes more variables as it needs them.
  if (facts.identity === "LINUX") return model;
  const { storageAddress = model.storageAddress, storageBytes = model.storageBytes, variables } = facts;
  return { ...model, storageAddress, storageBytes, variables };
}

/** 2029 for "2v29", and for a development build's "2v29.277". */
function versionNumber(version: string): number {
  const [major, minor] = version.split("v").map((part) => Number.parseInt(part, 10));
  return major * 1000 + minor;
}

export function inspectStorage(board: BoardConsole): Promise<StorageFacts> {
  return withSecondTry(board, async () =>
    parse(storageSchema, {
      totalBytes: await board.evaluate(`${STORAGE}.getStats().totalBytes`),
      hasLogFiles: await board.evaluate(`${STORAGE}.list(undefined,{sf:true}).length>0`),
      freeBytes: await board.evaluate(`(s=>s.freeBytes+s.trashBytes)(${STORAGE}.getStats())`),
      files: await board.evaluate(`${STORAGE}.list(/^kl\\.|^\\./).map(${DESCRIBE_FILE})`),
      undeliveredBytes: await board.evaluate(SPOOL_PENDING_EXPRESSION),
    }),
  );
}

function parse<T>(schema: z.ZodType<T>, answer: unknown): T {
  const result = schema.safeParse(answer);
  if (!result.success) throw new Error("the board's answers make no sense; check that it runs Espruino");
  return result.data;
}

function explainSilence(heard: string): string {
  return heard === ""
    ? 'the board is silent; check that this is its console and not a radio ("kiteline ports"), and that it runs Espruino'
    : `${heard.length} bytes came, but no answer from Espruino; check that this is the board's console, and --console-baud`;
}
