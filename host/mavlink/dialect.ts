/** MAVLink's common messages and ArduPilot's, and how a frame reads by them. The table is loaded at the first frame. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { FieldInfo, MessageInfo } from "../../shared/messages/catalog.js";
import type { Scalar, Values } from "../entries/entry.js";
import { packageRoot } from "../package-root.js";
import { checksumError, payloadOf } from "./frames.js";

export const DIALECT_PATH = join(packageRoot(), "host/mavlink/dialect.txt");
/** A longer array of bytes is data, such as a piece of a file, and no list of readings. */
const MOST_LISTED_BYTES = 32;

export interface PayloadLayout {
  message: MessageInfo;
  crcExtra: number;
  /** One for each field. They read `payload`. */
  readers: (() => Values[string])[];
}

interface Dialect {
  layouts: Map<number, PayloadLayout>;
  enums: Map<string, Map<number, string>>;
}

const payload = Buffer.alloc(255);
/** JSON has no NaN, by which MAVLink says "no value". */
const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);
const READERS: Record<string, (at: number) => number | bigint | null> = {
  u8: (at) => payload[at],
  i8: (at) => payload.readInt8(at),
  u16: (at) => payload.readUInt16LE(at),
  i16: (at) => payload.readInt16LE(at),
  u32: (at) => payload.readUInt32LE(at),
  i32: (at) => payload.readInt32LE(at),
  u64: (at) => payload.readBigUInt64LE(at),
  i64: (at) => payload.readBigInt64LE(at),
  f32: (at) => finite(payload.readFloatLE(at)),
  f64: (at) => finite(payload.readDoubleLE(at)),
};

let loaded: Dialect | undefined;

export function dialect(): Dialect {
  if (loaded) return loaded;
  const { layouts, enums }: Dialect = { layouts: new Map(), enums: new Map() };
  for (const line of readFileSync(DIALECT_PATH, "utf8").split(/\r?\n/)) {
    const [kind, name, ...parts] = line.split(";");
    if (kind === "enum") {
      const entries = parts.map((part) => part.split("="));
      enums.set(
        name,
        new Map(entries.map(([value, entry]) => [Number(value), entry.replace(/^_/, `${name}_`)])),
      );
    } else if (kind === "message") {
      const fields = parts.slice(2).map((part) => fieldOf(part, enums));
      const message = decodedMessage(name, fields, "mavlink");
      layouts.set(Number(parts[0]), {
        message,
        crcExtra: Number(parts[1]),
        readers: fields.map(([, read]) => read),
      });
    }
  }
  loaded = { layouts, enums };
  return loaded;
}

/** The definition of a message that the ground makes itself, from fields that are paired with their readers. */
export function decodedMessage(
  name: string,
  paired: [FieldInfo, unknown][],
  decoded: MessageInfo["decoded"],
): MessageInfo {
  const fields = paired.map(([field]) => field);
  return { name, kind: "telemetry", index: -1, hazardous: false, expiryMs: 0, fields, decoded };
}

function fieldOf(text: string, enums: Dialect["enums"]): [FieldInfo, () => Values[string]] {
  const [name, type, offset, length, unit, enumName, above] = text.split(",");
  const [start, count] = [Number(offset), Number(length) || undefined];
  const maxBytes = count ?? 1;
  if (type === "char")
    return [
      { name, type: "string", maxBytes },
      () => payload.toString("utf8", start, start + maxBytes).split("\0")[0],
    ];
  if (type === "u8" && maxBytes > MOST_LISTED_BYTES)
    return [{ name, type: "bytes", maxBytes }, () => payload.toString("base64", start, start + maxBytes)];

  const [bits, read] = [Number(type.slice(1)), READERS[type]];
  const each = (one: (at: number) => Scalar): (() => Values[string]) =>
    count ? () => Array.from({ length: count }, (_, at) => one(start + (at * bits) / 8)) : () => one(start);
  const entries = enums.get(enumName);
  if (entries) {
    const entryAt = (at: number): string => entries.get(read(at) as number) ?? String(read(at));
    return [{ name, type: "enum", values: [...entries.values()], count }, each(entryAt)];
  }
  const isWide = type === "u64" || type === "i64";
  // A double holds any time in microseconds, but would round an identifier or nanoseconds.
  if (isWide && !count && unit !== "us" && unit !== "ms")
    return [{ name, type: "string", maxBytes: 20 }, () => String(read(start))];
  const max = type[0] === "f" ? Number.MAX_VALUE : 2 ** (type[0] === "u" ? bits : bits - 1) - 1;
  const field = {
    ...{ name, type: isWide ? "f64" : type, min: type[0] === "u" ? 0 : -max - 1, max, count },
    ...{
      unit: unit || undefined,
      description: above && `above ${above}`,
      nullable: type[0] === "f" || undefined,
    },
  } as FieldInfo;
  return [field, each(isWide ? (at) => Number(read(at)) : (read as (at: number) => Scalar))];
}

/** Undefined for a frame that was damaged, or whose sender defines this message otherwise. */
export function valuesOf(
  frame: Uint8Array,
  { message, crcExtra, readers }: PayloadLayout,
): Values | undefined {
  if (checksumError(frame, crcExtra)) return undefined;
  // MAVLink 2 leaves a payload's last zeros off, and MAVLink 1 has no extensions.
  payload.fill(0).set(payloadOf(frame));
  const values: Values = {};
  for (let at = 0; at < readers.length; at++) values[message.fields[at].name] = readers[at]();
  return values;
}
