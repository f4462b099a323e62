/** What other MCAP tools do to a recording, by way of the MCAP library and none of Kiteline's code. */

import { execFileSync } from "node:child_process";
import { isDeepStrictEqual } from "node:util";
import { crc32 } from "node:zlib";
import zstd from "@foxglove/wasm-zstd";
import { McapStreamReader, McapWriter, Opcode, TempBuffer } from "@mcap/core";
import { decompressHandlers } from "./recording.js";

const MAGIC_BYTES = 8;
const LAST_STANDARD_OPCODE = Opcode.DATA_END;

/** The records that lie side by side between two offsets. The last may be cut. */
export function* recordsIn(bytes: Buffer, from = MAGIC_BYTES, to = bytes.length) {
  for (let start = from; start + 9 <= to; ) {
    const end = start + 9 + Number(bytes.readBigUInt64LE(start + 1));
    yield { opcode: bytes[start], start, end };
    start = end;
  }
}

function parseRecords(bytes: Uint8Array, options = {}) {
  const reader = new McapStreamReader({ decompressHandlers, ...options });
  reader.append(bytes);
  const records = [];
  for (let record = reader.nextRecord(); record; record = reader.nextRecord()) records.push(record);
  return records;
}

/** The errors and the warnings of `mcap doctor`, whose rules are checked here as its source has them. */
export function objectionsTo(bytes: Buffer): string[] {
  const objections = [];
  const require = (holds, rule) => holds || objections.push(rule);
  const data = { Schema: new Map(), Channel: new Map() };
  const summary = { Schema: new Map(), Channel: new Map() };
  const chunks = new Map();
  const times = [];
  let inSummary = false;

  const declare = (record) => {
    const earlier = data[record.type].get(record.id);
    if (inSummary) require(isDeepStrictEqual(earlier, record), "the summary repeats the data's declarations");
    else require(!earlier, `${record.type} ${record.id} is declared once`);
    (inSummary ? summary : data)[record.type].set(record.id, record);
    if (record.type === "Schema")
      require(record.id !== 0 && record.encoding !== "", "a schema has an id and an encoding");
    else require(data.Schema.has(record.schemaId), "a schema comes before its channel");
  };

  const places = [...recordsIn(bytes, MAGIC_BYTES, bytes.length - MAGIC_BYTES)];
  const [dataEnd, footer] = [Opcode.DATA_END, Opcode.FOOTER].map((wanted) =>
    places.find(({ opcode }) => opcode === wanted),
  );
  if (!dataEnd || !footer) return ["the file has a data end and a footer"];
  require(bytes.readUInt32LE(footer.end - 4) ===
    crc32(bytes.subarray(dataEnd.end, footer.end - 4)), "the summary's CRC");
  for (const { opcode, start, end } of places) {
    require(opcode <= LAST_STANDARD_OPCODE, "no record is private");
    require(opcode !== Opcode.MESSAGE, "no message is outside a chunk");
    if (opcode === Opcode.CHUNK) chunks.set(start, { lengthBytes: end - start });
  }

  const offsets = [...chunks.keys()];
  let chunk = null;
  for (const record of parseRecords(bytes, { includeChunks: true })) {
    if (record.type === "DataEnd") inSummary = true;
    if (record.type === "Schema" || record.type === "Channel") declare(record);
    if (record.type === "Chunk") {
      chunk = Object.assign(chunks.get(offsets.shift()), { record, times: [] });
      const plain = record.compression
        ? zstd.decompress(record.records, Number(record.uncompressedSize))
        : record.records;
      const opcodes = [...recordsIn(Buffer.from(plain), 0)].map(({ opcode }) => opcode);
      require(opcodes.every(
        (opcode) => opcode >= Opcode.SCHEMA && opcode <= Opcode.MESSAGE,
      ), "a chunk holds no other record");
    } else if (record.type === "Message") {
      require(record.logTime >= (times.at(-1) ?? 0n), "log times never go back");
      times.push(record.logTime);
      chunk?.times.push(record.logTime);
    } else if (record.type === "ChunkIndex") {
      const { record: header, lengthBytes, times: own } = chunks.get(Number(record.chunkStartOffset));
      const same = ["messageStartTime", "messageEndTime", "compression", "uncompressedSize"];
      require(same.every((name) => header[name] === record[name]), "a chunk index agrees with its chunk");
      require(record.chunkLength === BigInt(lengthBytes) &&
        record.compressedSize === BigInt(header.records.length), "a chunk index has its chunk's lengths");
      require(header.messageStartTime === own[0] &&
        header.messageEndTime === own.at(-1), "a chunk has its messages' times");
    } else if (record.type === "Statistics") {
      const { messageCount, messageStartTime, messageEndTime } = record;
      require(isDeepStrictEqual(
        [messageCount, messageStartTime, messageEndTime],
        [BigInt(times.length), times[0] ?? 0n, times.at(-1) ?? 0n],
      ), "the statistics agree with the messages");
      require(summary.Channel.size ===
        data.Channel.size, "the summary has every channel before the statistics");
    }
  }
  return [...new Set(objections)];
}

const COMPRESSORS = {
  zstd: (bytes) => zstd.compress(bytes, 1),
  lz4: (input) => execFileSync("lz4", ["-c", "-B4", "-BD", "-BX", "-q"], { input, stdio: "pipe" }),
};

/**
 * Copies a recording as `mcap compress`, `filter` and `merge` do: ids are given anew, and private records are
 * dropped. `library` replaces the header's, `keep` chooses topics, and the rest are the writer's options.
 */
export async function rewrite(bytes: Buffer, { library, compression, keep = (_topic) => true, ...options }) {
  const writable = new TempBuffer();
  const compressChunk =
    compression && ((plain) => ({ compression, compressedData: COMPRESSORS[compression](plain) }));
  const writer = new McapWriter({ writable, compressChunk, chunkSize: 20_000, ...options });
  const [schemas, channels] = [new Map(), new Map()];
  for (const record of parseRecords(bytes)) {
    if (record.type === "DataEnd") break;
    if (record.type === "Header") await writer.start({ ...record, library: library ?? record.library });
    if (record.type === "Metadata") await writer.addMetadata(record);
    if (record.type === "Attachment") await writer.addAttachment(record);
    if (record.type === "Schema") schemas.set(record.id, await writer.registerSchema(record));
    if (record.type === "Channel" && keep(record.topic)) {
      channels.set(
        record.id,
        await writer.registerChannel({ ...record, schemaId: schemas.get(record.schemaId) }),
      );
    }
    if (record.type === "Message" && channels.has(record.channelId)) {
      await writer.addMessage({ ...record, channelId: channels.get(record.channelId) });
    }
  }
  const channelId = await writer.registerChannel({
    topic: "/camera",
    schemaId: 0,
    messageEncoding: "cdr",
    metadata: new Map(),
  });
  await writer.addMessage({
    channelId,
    sequence: 0,
    logTime: 1n,
    publishTime: 1n,
    data: Uint8Array.of(0, 1, 123),
  });
  await writer.end();
  return Buffer.from(writable.get());
}

/**
 * The stretches of an intact recording that stand or fall together, each with its entries: compressed chunks,
 * and groups, which start with a private record of checksums.
 */
export function unitsOf(bytes: Buffer) {
  const units = [];
  const entriesIn = (plain, records) =>
    records
      .filter(({ opcode }) => opcode === Opcode.MESSAGE)
      .map(({ start, end }) => JSON.parse(plain.toString("utf8", start + 31, end)))
      .filter(({ kind }) => kind);
  const visit = (from, to) => {
    for (const record of recordsIn(bytes, from, to)) {
      const { opcode, start, end } = record;
      if (opcode === Opcode.DATA_END || end > bytes.length) return;
      if (opcode === Opcode.CHUNK && bytes.readUInt32LE(start + 37) === 0) {
        visit(start + 49, end);
      } else if (opcode === Opcode.CHUNK) {
        const plain = zstd.decompress(bytes.subarray(start + 53, end), bytes.readUInt32LE(start + 25));
        units.push({ start, end, compressed: true, entries: entriesIn(plain, [...recordsIn(plain, 0)]) });
      } else if (opcode === 0x81 || opcode === 0x83) {
        units.push({ start, end, entries: [] });
      } else if (opcode >= Opcode.SCHEMA && opcode <= Opcode.MESSAGE) {
        Object.assign(units.at(-1), { end }).entries.push(...entriesIn(bytes, [record]));
      }
    }
  };
  visit(MAGIC_BYTES, bytes.length);
  return units;
}
