/** Writes each table to a file of its own, holding only a bounded number of rows. */

import { mkdir, rmdir } from "node:fs/promises";
import { extname, join } from "node:path";
import { RESERVED_ON_WINDOWS } from "../file-name.js";
import type { TableEncoder } from "./format.js";
import { type Destination, OutputFile, STANDARD_OUTPUT, writeFailure } from "./output.js";
import { distinct, type Row, type Table } from "./tables.js";

/** Roughly what the rows that wait may take in memory, in all tables together. */
const MAX_WAITING_BYTES = 16 * 1024 * 1024;
const ROW_BYTES = 160;
const CELL_BYTES = 24;

export interface TableFormat {
  ending: string;
  encoderOf(table: Table): TableEncoder;
}

interface Part {
  file: OutputFile;
  encode: TableEncoder;
  rows: Row[];
  waitingBytes: number;
}

/** A table without rows gets no file. No file appears until all are whole. */
export async function writeTables(
  destination: Destination,
  format: TableFormat,
  tables: readonly Table[],
  batches: AsyncIterable<Row[]>,
): Promise<OutputFile[]> {
  const { path } = destination;
  const isOneFile = extname(path).toLowerCase() === `.${format.ending}`;
  if (path === STANDARD_OUTPUT || (isOneFile && tables.length > 1))
    throw new Error("each message gets a file; give --output a folder, or a file with one --message");
  const stems = distinct(
    tables.map(({ name }) => name.replace(/[^\w-]/g, "_").replace(RESERVED_ON_WINDOWS, "$&_")),
  );
  const parts = new Map<Table, Part>();
  let madeFolder: string | undefined;
  try {
    if (!isOneFile) madeFolder = await mkdir(path, { recursive: true });
    for await (const rows of batches) {
      for (const row of rows) {
        let part = parts.get(row.table);
        if (!part) {
          const own = isOneFile ? path : join(path, `${stems[tables.indexOf(row.table)]}.${format.ending}`);
          const file = await OutputFile.begin({ ...destination, path: own });
          part = { file, encode: format.encoderOf(row.table), rows: [], waitingBytes: 0 };
          parts.set(row.table, part);
        }
        part.rows.push(row);
        part.waitingBytes += bytesOf(row);
      }
      await makeRoom([...parts.values()]);
    }
    for (const { file, encode, rows } of parts.values()) await file.append(encode(rows.splice(0), true));
    const files = [...parts.values()].map(({ file }) => file);
    for (const file of files) await file.finish();
    return files;
  } catch (error) {
    for (const { file } of parts.values()) await file.discard();
    if (madeFolder) await rmdir(path).catch(() => {});
    throw writeFailure(path, error);
  }
}

/** The largest go first, so that a rare message is not cut into tiny row groups. */
async function makeRoom(parts: Part[]): Promise<void> {
  let waitingBytes = parts.reduce((sum, part) => sum + part.waitingBytes, 0);
  for (const part of parts.sort((a, b) => b.waitingBytes - a.waitingBytes)) {
    if (waitingBytes <= MAX_WAITING_BYTES) return;
    waitingBytes -= part.waitingBytes;
    part.waitingBytes = 0;
    await part.file.append(part.encode(part.rows.splice(0), false));
  }
}

function bytesOf({ cells }: Row): number {
  let bytes = ROW_BYTES;
  for (const cell of cells)
    bytes += CELL_BYTES + (typeof cell === "string" || Buffer.isBuffer(cell) ? cell.length : 0);
  return bytes;
}
