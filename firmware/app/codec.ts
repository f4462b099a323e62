/**
 * The board's codec. Each message gets one straight-line function, generated at start-up: a loop would
 * spend several statements on each field. Its names are short, as they are parsed at every call:
 *
 * - `B` is the message's buffer, and `I2`, `F4` and the like are typed views of it.
 * - `H` is its head, `V` holds each column's enum values, and `L` is the link.
 * - `X(index, value)` reports a column that is out of range, by throwing.
 */

import type { Column, Layout } from "../../shared/messages/layout.js";
import { Size } from "../../shared/messages/wire.js";
import type { BoardLink } from "../link.js";

export type BoardValues = Record<string, unknown>;

/** Told what is out of range. It must throw. */
export type Reject = (text: string) => never;

export interface MessageForm {
  name_: string;
  layout_: Layout;
  /** The bytes with which each payload starts. */
  head_: string;
}

const enum Codec {
  /** Where a payload's first column lies in the buffer: the first place after the head that suits any type. */
  AlignedStart = 8,
  /** Espruino prints a fraction such as pi short, and the edge of a range must still pass. */
  PrintError = 1e-6,
}

function viewOf(column: Column): string {
  return column.storage_[0] + column.bytes_;
}

function cellOf(column: Column, start: number): string {
  return viewOf(column) + "[" + (start + column.offset_) / column.bytes_ + "]";
}

/**
 * `(a = value) >= least && a < beyond ? a : X(index, shown)`, which NaN and undefined fail. An integer is
 * checked as its count plus `bias`: whole bounds are exact in print, so nothing that passes can wrap.
 */
function checked(column: Column, index: number, value: string, bias: number, shown: string): string {
  const bound = (edge: number, side: number): number =>
    column.scale_
      ? Math.round(edge / column.scale_) + bias + (side + 1) / 2
      : edge + (edge % 1 ? side * Math.abs(edge) * Codec.PrintError : 0);
  const range = ">=" + bound(column.min_, -1) + (column.scale_ ? "&&a<" : "&&a<=") + bound(column.max_, 1);
  return "(a=" + value + ")" + range + "?a:X(" + index + "," + shown + ")";
}

/** Made apart from `generate`, so that it keeps these texts alive and not the far larger columns. */
function rejecter(faults: string[], reject: Reject): (index: number, value: unknown) => never {
  return (index, value) => reject(faults[index] + value);
}

function generate<T>(
  message: MessageForm,
  start: number,
  source: string,
  reject?: Reject,
  link?: BoardLink,
): T {
  const columns = message.layout_.columns_;
  let views = "var B=new Uint8Array(" + (start + message.layout_.fixedBytes_) + ")";
  const faults = columns.map((column) => {
    views +=
      "," + viewOf(column) + "=new " + column.storage_ + "Array(B.buffer,0,B.length/" + column.bytes_ + ")";
    const range = (column.isLength_ ? ".length" : "") + " is outside " + column.min_ + " to " + column.max_;
    return message.name_ + "." + column.name_ + (column.values_ ? " is none of its values" : range) + ": ";
  });
  return new Function("H", "V", "X", "L", views + source)(
    message.head_,
    columns.map((column) => column.values_),
    reject && rejecter(faults, reject),
    link,
  );
}

/**
 * Sends by WDP on `channel`, or by GDP if that is negative. For `{ roll: i16 by 0.01, note: string }`:
 *
 *     U4[0] = L.now();
 *     I2[2] = (a = v.roll * 100 + 65536.5) >= 32768 && a < 98304 ? a : X(1, v.roll);
 *     U1[6] = (a = v.note.length * 1 + 0.5) >= 0 && a < 17 ? a : X(2, v.note.length);
 *     return L.sendGdp(H + E.toString(B) + v.note);
 *
 * Storing truncates, so the half rounds. The power of two, which falls off the top, makes negative
 * values round the same way.
 */
export function makeSender(
  message: MessageForm,
  reject: Reject,
  link: BoardLink,
  channel: number,
): (values: BoardValues) => boolean {
  let tails = "";
  const stores = message.layout_.columns_.map((column, index) => {
    const scale = column.scale_;
    const bias = column.min_ < 0 ? (column.bytes_ > 2 ? 0x100000000 : 0x10000) : 0;
    let value = "v." + column.name_;
    if (column.isLength_) {
      tails += "+" + value;
      value += ".length";
    }
    let stored = column.values_ ? "V[" + index + "].indexOf(" + value + ")" : value;
    // A whole factor parses faster than a fraction.
    if (scale) stored += ((1 / scale) % 1 ? "/" + scale : "*" + 1 / scale) + "+" + bias + ".5";
    return cellOf(column, 0) + "=" + (column.name_ ? checked(column, index, stored, bias, value) : "N()");
  });
  const source =
    ",T=E.toString,N=L.now,S=L.send" +
    (channel < 0 ? "Gdp" : "Wdp") +
    ";return function(v,a){" +
    stores.join() +
    ";return S(" +
    (channel < 0 ? "" : channel + ",") +
    "H+T(B)" +
    tails +
    ")}";
  return generate(message, 0, source, reject, link);
}

/** Gives a payload's values, or nothing if it is not this message. With `reject`, ranges are checked. */
export function makeDecoder(
  message: MessageForm,
  reject?: Reject,
): (payload: string) => BoardValues | undefined {
  const fields = message.layout_.columns_.map((column, index) => {
    const times = column.scale_ && column.scale_ !== 1 ? "*" + column.scale_ : "";
    let value = cellOf(column, Codec.AlignedStart);
    if (reject) value = "(" + checked(column, index, value, 0, "a" + times) + ")";
    if (column.values_) value = "V[" + index + "][" + value + "]";
    if (column.isLength_) value = "p.substring(o,o+=" + value + ")";
    return column.name_ + ":" + (column.isBool_ ? "!!" : "") + value + times;
  });
  // Espruino's `set` takes a string, and stops at the array's end.
  const source =
    ";return function(p,o,a){if(p.length>=(o=" +
    (Size.Head + message.layout_.fixedBytes_) +
    ")&&p.startsWith(H)){B.set(p," +
    (Codec.AlignedStart - Size.Head) +
    ");a={" +
    fields.join() +
    "};if(o==p.length)return a}}";
  return generate(message, Codec.AlignedStart, source, reject);
}
