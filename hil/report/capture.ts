/** A capture of the wire: JSON Lines, a header and then one line for each run of bytes. */
import { closeSync, createReadStream, openSync, writeFileSync } from "node:fs";
import { z } from "zod";
import { errorCode } from "../../host/errors.js";
import type { WireEvent } from "../rig/rig.js";
import { round } from "../statistics.js";

const FORMAT = "kiteline-capture";
const VERSION = 1;
const MAX_CAPTURE_BYTES = 256 * 2 ** 20;
const FLUSH_CHARS = 65_536;
const MAX_LINE_CHARS = 4 * 2 ** 20;
/** What a capture calls a rig's two stages. */
const STAGES = { written: "sent", delivered: "received" } as const;

const headerLine = z.object({
  format: z.literal(FORMAT),
  version: z.number(),
  /** Set when the run made up its own key. A real key is never written here. */
  benchKeySeed: z.int().optional(),
});
const eventLine = z.object({
  atMs: z.number(),
  direction: z.enum(["up", "down"]),
  /** Only for a second radio. */
  path: z.literal(1).optional(),
  stage: z.enum(STAGES),
  hex: z.string().refine((hex) => hex.length % 2 === 0 && !/[^0-9a-f]/i.test(hex)),
});

type CaptureRecord = z.output<typeof headerLine> | (z.output<typeof eventLine> & { bytes: Uint8Array });

export class CaptureWriter {
  private readonly descriptor: number;
  private unwritten = "";
  private sizeBytes = 0;
  private problem: string | undefined;

  constructor(
    private readonly path: string,
    benchKeySeed?: number,
    private readonly maxBytes = MAX_CAPTURE_BYTES,
  ) {
    this.descriptor = openSync(path, "w");
    this.append({ format: FORMAT, version: VERSION, benchKeySeed });
  }

  /** Never throws: a capture that cannot go on must not end the run. `close` says so. */
  add({ atMs, direction, path, stage, bytes }: WireEvent): void {
    const line = { atMs: round(atMs, 3), direction, path: path || undefined, stage: STAGES[stage] };
    this.append({ ...line, hex: Buffer.from(bytes).toString("hex") });
  }

  /** Returns why the capture is incomplete, if it is. */
  close(): string | undefined {
    this.flush();
    closeSync(this.descriptor);
    return this.problem && `the capture ${this.path} stops early: ${this.problem}`;
  }

  private append(record: object): void {
    if (this.problem) return;
    const line = `${JSON.stringify(record)}\n`;
    this.sizeBytes += line.length;
    if (this.sizeBytes > this.maxBytes) this.problem = `it reached the limit of ${this.maxBytes} bytes`;
    else this.unwritten += line;
    if (this.unwritten.length >= FLUSH_CHARS) this.flush();
  }

  private flush(): void {
    try {
      writeFileSync(this.descriptor, this.unwritten);
    } catch (error) {
      this.problem = (error as Error).message;
    }
    this.unwritten = "";
  }
}

/** Yields the header, then the events. A last line that was cut short is left out, and `onCut` is called. */
export async function* readCapture(path: string, onCut: () => void): AsyncGenerator<CaptureRecord> {
  const notCapture = new Error(`${path} is not a capture; make one with "kiteline hil run --capture FILE"`);
  let number = 0;
  let unfinished = "";
  const chunks = createReadStream(path, "utf8");
  try {
    for await (const chunk of chunks) {
      const lines = (unfinished + chunk).split("\n");
      unfinished = lines.pop() ?? "";
      if (unfinished.length > MAX_LINE_CHARS) throw notCapture;
      for (const line of lines) {
        if (++number === 1) {
          const header = parseLine(line, headerLine);
          if (!header) throw notCapture;
          if (header.version !== VERSION)
            throw new Error(`${path} is a capture of version ${header.version}; update Kiteline`);
          yield header;
        } else if (line.trim() !== "") {
          const event = parseLine(line, eventLine);
          if (!event) throw new Error(`${path}:${number}: this line is damaged; remove it to read on`);
          yield { ...event, bytes: new Uint8Array(Buffer.from(event.hex, "hex")) };
        }
      }
    }
  } catch (error) {
    if (error !== chunks.errored || !("syscall" in (error as Error))) throw error;
    throw new Error(`cannot read the capture ${path} (${errorCode(error)}); check the path`);
  }
  if (number === 0) throw notCapture;
  if (unfinished !== "") onCut();
}

function parseLine<T>(line: string, schema: z.ZodType<T>): T | undefined {
  try {
    return schema.safeParse(JSON.parse(line.trim())).data;
  } catch {
    return undefined;
  }
}
