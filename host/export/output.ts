import { appendFile, open, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { errorCode, errorText } from "../errors.js";

export const STANDARD_OUTPUT = "-";

export interface Destination {
  /** A path, or "-" for the standard output. A folder, where each message gets a file. */
  output: string;
  /** The files being read, which are never written, whatever they are called here. */
  inputPaths: string[];
  overwrite?: boolean;
  signal?: AbortSignal;
}

/** Begins a file, and gives what adds to it. */
export type Begin = (path: string) => Promise<(bytes: Uint8Array) => Promise<void>>;

/**
 * Makes the files that `fill` begins, and gives their paths. None appears until all are whole, so a failure
 * leaves any older ones as they were.
 */
export async function writeFiles(destination: Destination, fill: (begin: Begin) => Promise<void>) {
  const paths: string[] = [];
  const partialOf = (path: string): string => `${path}.${process.pid}.partial`;
  try {
    await fill(async (name) => {
      const path = await checkedPath(name, destination);
      await writeFile(partialOf(path), "", { flag: "wx" });
      paths.push(path);
      return (bytes) => appendFile(partialOf(path), bytes);
    });
    for (const path of paths) {
      const file = await open(partialOf(path), "r+");
      await file.sync().finally(() => file.close());
      await rename(partialOf(path), path);
    }
    return paths;
  } catch (error) {
    for (const path of paths) await rm(partialOf(path), { force: true }).catch(() => {});
    throw writeFailure(destination.output, error);
  }
}

export async function writeOutput(
  destination: Destination,
  pieces: AsyncIterable<Uint8Array>,
): Promise<void> {
  const { output, signal } = destination;
  if (output === STANDARD_OUTPUT) {
    // A reader that has seen enough, such as `head`, is no failure.
    return pipeline(pieces, process.stdout, { end: false, signal }).catch((error) => {
      if (errorCode(error) !== "EPIPE") throw writeFailure("the standard output", error);
    });
  }
  await writeFiles(destination, async (begin) => {
    const append = await begin(output);
    for await (const piece of pieces) await append(piece);
  });
}

async function checkedPath(path: string, { inputPaths, overwrite }: Destination): Promise<string> {
  // Windows has file numbers beyond 2^53, where two files could seem to be one.
  const existing = await stat(path, { bigint: true }).catch(() => undefined);
  if (!existing) return path;
  const inputs = await Promise.all(inputPaths.map((each) => stat(each, { bigint: true })));
  if (inputs.some(({ dev, ino }) => existing.dev === dev && existing.ino === ino)) {
    throw new Error(`${path} is the recording itself; name another file with --output`);
  }
  if (!existing.isFile())
    throw new Error(`${path} is not an ordinary file; give --output a file's name, or -`);
  if (!overwrite) throw new Error(`${path} exists; add --force to replace it, or name another with --output`);
  return realpath(path);
}

export function interruption(output: string): Error {
  return new Error(
    `interrupted before ${output === STANDARD_OUTPUT ? "the standard output" : output} was written`,
  );
}

function writeFailure(what: string, error: unknown): unknown {
  if (error instanceof Error && error.name === "AbortError") return interruption(what);
  if (!errorCode(error)) return error;
  if ((error as NodeJS.ErrnoException).syscall === "rename") {
    // Windows replaces no file that is open, as a spreadsheet keeps it.
    return new Error(`cannot replace ${what}: ${errorText(error)}; close the program that has it open`);
  }
  return new Error(`cannot write ${what}: ${errorText(error)}; check its folder and the free space`);
}
