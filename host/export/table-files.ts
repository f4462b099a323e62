/** Writes each table to a file of its own, holding only a bounded number of rows. */

import { mkdir, rmdir } from "node:fs/promises";
import { extname, join } from "node:path";
import { RESERVED_ON_WINDOWS } from "../file-name.js";
import { type Destination, STANDARD_OUTPUT, writeFiles } from "./output.js";
import { distinct, type Row, type Table } from "./tables.js";

/** Roughly what the rows that wait may take in memory, in all tables together. */
const MAX_WAITING_BYTES = 16 * 1024 * 1024;
const ROW_BYTES = 160;
const CELL_BYTES = 24;

/** Gives the next bytes of one table's file. */
export type TableEncoder = (rows: readonly Row[], isLast: boolean) => Uint8Array;

interface Part {
  append(bytes: Uint8Array): Promise<void>;
  encode: TableEncoder;
  rows: Row[];
  waitingBytes: number;
}

/** A table without rows gets no file. */
export async function writeTables(
  destination: Destination & { format: string },
  encoderOf: (table: Table) => TableEncoder,
  tables: readonly Table[],
  batches: AsyncIterable<Row[]>,
): Promise<{ files: string[]; sizeBytes: number }> {
  const { output, format } = destination;
  const isOneFile = extname(output).toLowerCase() === `.${format}`;
  if (output === STANDARD_OUTPUT || (isOneFile && tables.length > 1))
    throw new Error("each message gets a file; give --output a folder, or a file with one --message");
  const stems = distinct(
    tables.map(({ name }) => name.replace(/[^\w-]/g, "_").replace(RESERVED_ON_WINDOWS, "$&_")),
  );
  const parts = new Map<Table, Part>();
  let madeFolder: string | undefined;
  let sizeBytes = 0;
  const flush = (part: Part, isLast: boolean): Promise<void> => {
    const bytes = part.encode(part.rows.splice(0), isLast);
    part.waitingBytes = 0;
    sizeBytes += bytes.length;
    return part.append(bytes);
  };
  const files = await writeFiles(destination, async (begin) => {
    if (!isOneFile) madeFolder = await mkdir(output, { recursive: true });
    for await (const rows of batches) {
      for (const row of rows) {
        let part = parts.get(row.table);
        if (!part) {
          const path = isOneFile ? output : join(output, `${stems[tables.indexOf(row.table)]}.${format}`);
          part = { append: await begin(path), encode: encoderOf(row.table), rows: [], waitingBytes: 0 };
          parts.set(row.table, part);
        }
        part.rows.push(row);
        part.waitingBytes += bytesOf(row);
      }
      // The largest go first, so that a rare message is not cut into tiny row groups.
      const waiting = [...parts.values()].sort((a, b) => b.waitingBytes - a.waitingBytes);
      while (waiting.reduce((sum, part) => sum + part.waitingBytes, 0) > MAX_WAITING_BYTES)
        await flush(waiting.shift() as Part, false);
    }
    for (const part of parts.values()) await flush(part, true);
  }).catch(async (error) => {
    if (madeFolder) await rmdir(output).catch(() => {});
    throw error;
  });
  return { files, sizeBytes };
}

function bytesOf({ cells }: Row): number {
  let bytes = ROW_BYTES;
  for (const cell of cells)
    bytes += CELL_BYTES + (typeof cell === "string" || Buffer.isBuffer(cell) ? cell.length : 0);
  return bytes;
}
