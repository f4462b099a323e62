/**
 * The board's codec. Each message gets one straight-line function, generated at start-up: a loop would
 * spend several statements on each field. The generated names are short, as they are parsed at every call.
 */

import type { Column, Layout } from "../../shared/messages/layout.js";
import { Size } from "../../shared/messages/wire.js";
import type { BoardLink } from "../link.js";

export type BoardValues = Record<string, unknown>;
type Sender = (values: BoardValues) => boolean;

/** Told what is out of range. It must throw. */
export type Reject = (text: string) => never;

/** `(a = value) >= min && a <= max ? result : X(index, shown)`. NaN and undefined fail both comparisons. */
function checked(column: Column, index: number, value: string, slack: number, result: string): string {
  const range = "(a=" + value + ")>=" + (column.min_ - slack) + "&&a<=" + (column.max_ + slack);
  return range + "?" + result + ":X(" + index + ",a)";
}

/** Makes a function whose source may use `H`, the head; `V`, each column's enum values; `L`, the link; and `X`. */
function generate<T>(
  name: string,
  layout: Layout,
  head: string,
  reject: Reject | undefined,
  source: string,
  link?: BoardLink,
): T {
  // Only these texts are kept: the columns take five times the memory.
  const faults = layout.columns_.map(
    (column) =>
      name +
      "." +
      column.name_ +
      (column.values_
        ? " is none of its values: index "
        : (column.isLength_ ? ".length" : "") + " is outside " + column.min_ + " to " + column.max_ + ": "),
  );
  return new Function("H", "V", "F", "R", "L", "var X=(i,a)=>R(F[i]+a);" + source)(
    head,
    layout.columns_.map((column) => column.values_),
    faults,
    reject,
    link,
  );
}

/**
 * For `{ roll: i16 by 0.01, note: string }` the function is, in effect:
 *
 *     U4[0] = L.now();
 *     I2[2] = (a = v.roll) >= -180 && a <= 180 ? a * 100 + 65536.5 : X(1, a);
 *     U1[6] = (a = v.note.length) >= 0 && a <= 16 ? a + 0.5 : X(2, a);
 *     return L.sendGdp(H + E.toString(bytes) + v.note);
 *
 * Storing truncates, so the half rounds. The power of two, which falls off the top, makes negative
 * values round the same way.
 */
export function makeSender(
  name: string,
  layout: Layout,
  head: string,
  reject: Reject,
  link: BoardLink,
  channel: number,
): Sender {
  let views = "var B=new Uint8Array(" + layout.fixedBytes_ + ")";
  let stores = "";
  let tails = "";
  layout.columns_.forEach((column, index) => {
    const view = column.storage_[0] + column.bytes_;
    const scale = column.scale_;
    let value = "v." + column.name_;
    if (column.values_) value = "V[" + index + "].indexOf(" + value + ")";
    if (column.isLength_) {
      tails += "+" + value;
      value += ".length";
    }
    // A whole factor parses faster than a fraction.
    const counts = scale === 1 ? "a" : (1 / scale) % 1 ? "a/" + scale : "a*" + 1 / scale;
    const half = "+" + (column.min_ < 0 ? Math.pow(256, column.bytes_) : "") + ".5";
    views += "," + view + "=new " + column.storage_ + "Array(B.buffer,0,B.length/" + column.bytes_ + ")";
    stores += view + "[" + column.offset_ / column.bytes_ + "]=";
    stores += (column.name_ ? checked(column, index, value, 0, scale ? counts + half : "a") : "N()") + ";";
  });
  const send = "return S(" + (channel < 0 ? "" : channel + ",") + "H+T(B)" + tails + ")";
  const natives = ",T=E.toString,N=L.now,S=L.send" + (channel < 0 ? "Gdp" : "Wdp");
  const source = views + natives + ";return function(v,a){" + stores + send + "}";
  return generate(name, layout, head, reject, source, link);
}

/** The function gives a payload's values, or nothing if the payload is not this message. */
export function makeDecoder(
  name: string,
  layout: Layout,
  head: string,
  reject: Reject | undefined,
): (payload: string) => BoardValues | undefined {
  const fields = layout.columns_.map((column, index) => {
    let value = "d.get" + column.storage_ + "(" + (Size.Head + column.offset_) + ",1)";
    if (column.scale_ && column.scale_ !== 1) value += "*" + column.scale_;
    // A count's product with a decimal scale may fall just beyond an edge of the range.
    if (reject) value = "(" + checked(column, index, value, column.scale_ / 4, "a") + ")";
    if (column.values_) value = "V[" + index + "][" + value + "]";
    if (column.isLength_) value = "p.substring(o,o+=" + value + ")";
    return column.name_ + ":" + (column.isBool_ ? "!!" : "") + value;
  });
  const source =
    "return function(p,o,d,a){if(p.length>=(o=" +
    (Size.Head + layout.fixedBytes_) +
    ")&&p.startsWith(H)){d=new DataView(E.toArrayBuffer(p));a={" +
    fields.join() +
    "};if(o==p.length)return a}}";
  return generate(name, layout, head, reject, source);
}
