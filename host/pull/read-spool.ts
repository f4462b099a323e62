/**
 * Reads a board's spool and its urgent messages, as docs/internals/spool-format.md lays them out.
 *
 * - The app may go on spooling. Files grow at their end and are read from there, so what is read has no hole.
 * - It writes only the names of boots that never met a station. The radio then sends them under the same names.
 */

import { randomInt } from "node:crypto";
import { messageRecord } from "../../shared/gdp/records.js";
import { Field, Format, SPOOL_FILE, UrgentFile } from "../../shared/gdp/spool-format.js";
import { URGENT_STREAM, Urgent } from "../../shared/gdp/urgent-format.js";
import { Wire } from "../../shared/link/wire.js";
import { v8Platform } from "../../shared/v8-platform.js";
import type { BoardConsole } from "../flash/board-console.js";
import { withSecondTry } from "../flash/board-facts.js";
import type { ClockAnchor } from "../messages/events.js";
import { askBytes, readStorage, splitName } from "./cable.js";

const CHUNK_BYTES = Format.BlockBytes / 4;
const ERASED_WORD = 0xffffffff;

/** Whole records, from a message's identity on. */
export interface SpooledPage {
  stream: number;
  index: number;
  records: string;
  isDelivered: boolean;
}

export interface SpoolContents {
  /** Oldest first within each stream. */
  pages: SpooledPage[];
  /** Of an app that runs, unless it was built by an older release. */
  live?: { aircraft: string; anchor: ClockAnchor };
}

const newName = (): number => randomInt(1, ERASED_WORD);
const padded = (size: number): number => (size + 3) & -4;
const isSealed = (file: Buffer, from: number, to: number): boolean =>
  to <= file.length && v8Platform.crc32_(file.toString("latin1", from, to)) === Wire.CrcResidue;

export async function readSpool(
  board: BoardConsole,
  onProgress: (share: number) => void,
): Promise<SpoolContents> {
  const live = await withSecondTry(board, () => meetApp(board));
  const used: number[] = [];
  for (let at = 0; ; at += Format.BlockBytes) {
    const front = await readStorage(board, SPOOL_FILE, at, Format.FirstPageAt + Format.PageOverhead);
    if (front.length === 0) break;
    if (front.some((byte) => byte !== 0xff)) used.unshift(at);
  }
  const blocks: Buffer[] = [];
  for (const at of used) {
    onProgress(blocks.length / used.length);
    blocks.unshift(await readBackwards(board, SPOOL_FILE, at, Format.BlockBytes));
  }
  if (used.length > 0) onProgress(1);
  return { live, pages: [...(await pagesOf(board, blocks)), ...(await urgentPages(board))] };
}

async function meetApp(board: BoardConsole): Promise<SpoolContents["live"]> {
  const answer = await askBytes(board, `global.KITELINE_NAME_BOOT&&KITELINE_NAME_BOOT(${newName()})`);
  if (answer.length === 0) return undefined;
  const { aircraft, rest } = splitName(answer);
  const anchor = { stream: rest.readUint32LE(0), aircraftMs: rest.readUint32LE(4), wallMs: Date.now() };
  return { aircraft, anchor };
}

async function readBackwards(board: BoardConsole, file: string, from: number, size: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for (let at = from + (Math.ceil(size / CHUNK_BYTES) - 1) * CHUNK_BYTES; at >= from; at -= CHUNK_BYTES)
    chunks.unshift(await readStorage(board, file, at, CHUNK_BYTES));
  return Buffer.concat(chunks);
}

/** The name at a place, which takes `offered` if it has none. */
async function nameAt(board: BoardConsole, file: string, at: number, offered: number): Promise<number> {
  const name = await readStorage(board, file, at, Format.WordBytes, offered);
  if (name.length === Format.WordBytes) return name.readUint32LE(0);
  throw new Error("the app made its spool anew meanwhile; pull again");
}

async function pagesOf(board: BoardConsole, blocks: Buffer[]): Promise<SpooledPage[]> {
  const names = new Map<number, number>();
  const pages: SpooledPage[] = [];
  for (const block of blocks) {
    for (let at: number = Format.FirstPageAt; at + Format.PageOverhead <= block.length; ) {
      const header = at + Format.WordBytes;
      const length = block.readUint16LE(header + 2 * Field.Length);
      const home = block.readUint16LE(header + 2 * Field.Home);
      const end = at + Format.PageOverhead + padded(length);
      if (!isSealed(block, header, end)) break;
      const stream =
        names.get(home) ??
        (await nameAt(board, SPOOL_FILE, home * Format.BlockBytes + Format.NameAt, newName()));
      names.set(home, stream);
      pages.push({
        stream,
        index: block.readUintLE(header + 2 * Field.Index, 6),
        records: block.toString("latin1", header + Format.HeaderBytes, header + Format.HeaderBytes + length),
        isDelivered: block.readUint32LE(at) !== ERASED_WORD,
      });
      at = end;
    }
  }
  return pages;
}

/** Each record is a page of one message. */
async function urgentPages(board: BoardConsole): Promise<SpooledPage[]> {
  const file = await readBackwards(board, UrgentFile.Name, 0, UrgentFile.MostBytes);
  const pages: SpooledPage[] = [];
  for (let at: number = UrgentFile.FirstAt; at + UrgentFile.StreamAt + Urgent.HeaderBytes <= file.length; ) {
    const record = at + UrgentFile.StreamAt;
    const size = Urgent.HeaderBytes + file.readUint16LE(record + Urgent.LengthAt);
    const end = record + padded(size) + Wire.CrcBytes;
    if (!isSealed(file, at + UrgentFile.IndexAt, end)) {
      at += Format.WordBytes;
      continue;
    }
    const [index, last] = [file.readUint32LE(record + Urgent.IndexAt), pages.at(-1)];
    const offered = last?.index === index - 1 ? last.stream - URGENT_STREAM : newName();
    pages.push({
      stream: URGENT_STREAM + (await nameAt(board, UrgentFile.Name, record, offered)),
      index,
      records: messageRecord(v8Platform, file.toString("latin1", record + Urgent.HeaderBytes, record + size)),
      isDelivered: file.readUint32LE(at) !== ERASED_WORD,
    });
    at = end;
  }
  return pages;
}
