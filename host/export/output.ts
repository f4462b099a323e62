import { appendFile, open, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { errorCode, errorText } from "../errors.js";

export const STANDARD_OUTPUT = "-";

export interface Destination {
  path: string;
  /** The files being read, which are never written, whatever they are called here. */
  inputPaths: string[];
  overwrite?: boolean;
}

/** A file that appears only once it is whole, so a failure leaves any older one as it was. */
export class OutputFile {
  sizeBytes = 0;

  static async begin(destination: Destination): Promise<OutputFile> {
    const path = await checkedPath(destination);
    const file = new OutputFile(path, `${path}.${process.pid}.partial`);
    await writeFile(file.partialPath, "", { flag: "wx" });
    return file;
  }

  private constructor(
    readonly path: string,
    private readonly partialPath: string,
  ) {}

  append(bytes: Uint8Array): Promise<void> {
    this.sizeBytes += bytes.length;
    return appendFile(this.partialPath, bytes);
  }

  async finish(): Promise<void> {
    const file = await open(this.partialPath, "r+");
    await file.sync().finally(() => file.close());
    await rename(this.partialPath, this.path);
  }

  discard(): Promise<void> {
    return rm(this.partialPath, { force: true }).catch(() => {});
  }
}

export async function writeOutput(
  destination: Destination,
  pieces: AsyncIterable<Uint8Array>,
  signal?: AbortSignal,
): Promise<void> {
  if (destination.path === STANDARD_OUTPUT) {
    // A reader that has seen enough, such as `head`, is no failure.
    await pipeline(pieces, process.stdout, { end: false, signal }).catch((error) => {
      if (errorCode(error) !== "EPIPE") throw writeFailure("the standard output", error);
    });
    return;
  }
  let file: OutputFile | undefined;
  try {
    file = await OutputFile.begin(destination);
    for await (const piece of pieces) {
      signal?.throwIfAborted();
      await file.append(piece);
    }
    await file.finish();
  } catch (error) {
    await file?.discard();
    throw writeFailure(destination.path, error);
  }
}

async function checkedPath({ path, inputPaths, overwrite }: Destination): Promise<string> {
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

export function writeFailure(what: string, error: unknown): unknown {
  if (error instanceof Error && error.name === "AbortError")
    return new Error(`interrupted before ${what} was written`);
  if (!errorCode(error)) return error;
  if ((error as NodeJS.ErrnoException).syscall === "rename") {
    // Windows replaces no file that is open, as a spreadsheet keeps it.
    return new Error(`cannot replace ${what}: ${errorText(error)}; close the program that has it open`);
  }
  return new Error(`cannot write ${what}: ${errorText(error)}; check its folder and the free space`);
}
