/**
 * The ground's copy of the aircraft's parameters. They are read, a page at a time, and set by commands of the
 * message layer's own, which run in order.
 *
 * - Values are given out only once all have been read in this session.
 * - A set whose outcome is unknown has them read again.
 */

import {
  type Catalog,
  type ParameterInfo,
  parametersOf,
  type Scalar,
  type Values,
} from "../../shared/messages/catalog.js";
import type { Column } from "../../shared/messages/layout.js";
import { Stored, Tag } from "../../shared/messages/wire.js";
import { textOf } from "./board-text.js";
import { layoutFor, named, numberOf, store, viewOf } from "./codec.js";
import type { CommandTracker } from "./commands.js";
import type { Outcome } from "./events.js";

/** Reading changes nothing, so it may wait out a fade. */
const READ_EXPIRY_MS = 60_000;
const RETRY_MS = 1000;
const NUMBER_BYTES = 9;

export class ParameterCopy {
  values: Values | undefined;
  /** The read that is under way. Its values so far are kept up to date by sets. */
  #reading: Scalar[] | undefined;
  #dueMs = -Infinity;

  constructor(
    private readonly commands: CommandTracker,
    private readonly onChange: (values: Values) => void,
  ) {}

  beginSession(): void {
    this.values = this.#reading = undefined;
    this.#dueMs = -Infinity;
  }

  tick(catalog: Catalog, nowMs: number): void {
    if (nowMs < this.#dueMs) return;
    this.#dueMs = Infinity;
    const fields = parametersOf(catalog);
    this.#reading = [];
    if (fields.length > 0) this.#readPage(fields, this.#reading, nowMs);
  }

  /** The message that sets a parameter, and what to tell of its outcome. Throws for a wrong name or value. */
  prepare(catalog: Catalog, name: string, value: unknown): [Uint8Array, (outcome: Outcome) => undefined] {
    const fields = parametersOf(catalog);
    const field = named(fields, "parameter", name);
    const index = fields.indexOf(field);
    const encoded = encode(fields, field, value);
    const finish = (outcome: Outcome): undefined => {
      if (outcome === "unknown") this.#dueMs = -Infinity;
      if (outcome !== "done") return;
      const taken = decode(field, encoded);
      if (this.#reading && index < this.#reading.length) this.#reading[index] = taken;
      if (this.values) this.#publish({ ...this.values, [name]: taken });
    };
    return [Uint8Array.of(Tag.SetParameter, index, ...encoded), finish];
  }

  #readPage(fields: ParameterInfo[], read: Scalar[], nowMs: number): void {
    const message = Uint8Array.of(Tag.ReadParameters, read.length);
    this.commands.add(message, nowMs + READ_EXPIRY_MS, (_outcome, _reason, atMs, page = new Uint8Array()) => {
      if (read !== this.#reading) return;
      const before = read.length;
      for (let at = 0; at < page.length && read.length < fields.length; at += page[at] + 1) {
        read.push(decode(fields[read.length], page.subarray(at + 1, at + 1 + page[at])));
      }
      if (read.length === before) this.#dueMs = atMs + RETRY_MS;
      else if (read.length < fields.length) this.#readPage(fields, read, atMs);
      else this.#publish(Object.fromEntries(fields.map(({ name }, index) => [name, read[index]])));
    });
  }

  #publish(values: Values): void {
    this.values = values;
    this.onChange(values);
  }
}

function encode(fields: ParameterInfo[], field: ParameterInfo, value: unknown): Uint8Array {
  const column = layoutFor("parameters", fields).columns_.find(({ name_ }) => name_ === field.name) as Column;
  const stored = store(field.name, field, column, value);
  if (typeof stored !== "number") return Uint8Array.of(Stored.Text.charCodeAt(0), ...stored);
  const bytes = new Uint8Array(NUMBER_BYTES).fill(Stored.Number.charCodeAt(0));
  viewOf(bytes).setFloat64(1, column.scale_ ? numberOf(column, stored) : (value as number), true);
  return bytes;
}

function decode(field: ParameterInfo, bytes: Uint8Array): Scalar {
  if (field.type === "string") return textOf(bytes.subarray(1));
  if (bytes.length !== NUMBER_BYTES) return null;
  const number = viewOf(bytes).getFloat64(1, true);
  if (field.type === "enum") return field.values[number] ?? null;
  if (field.type === "bool") return number === 1;
  // Espruino reads a decimal such as a default a few bits off.
  const isDefault = Math.abs(number - (field.default as number)) <= Math.abs(number) * 1e-14;
  return isDefault ? field.default : number;
}
