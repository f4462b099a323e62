/**
 * Writes the board's codecs as JavaScript. Each message gets straight-line code: a loop would spend several
 * statements on each field. The build runs this; a board runs it only for definitions that are made at run time.
 * Names are short, as they are parsed at every call:
 *
 * - `U1` is a buffer, and `I2`, `F4` and the like are typed views of it. A sender's have its number after them.
 * - `v` holds the values to write, `p` is a payload to read, and `a` is scratch.
 * - `O` is the app's options, `Q` its `Stream` `R` the room there and `P` its newest samples.
 * - `J(text, value)` throws for a value out of range.
 */

import type {
  CommandMessage,
  Definitions,
  Fields,
  Message,
  MessageKind,
  NumberField,
  StreamedMessage,
} from "./definitions.js";
import { type Column, type Layout, layoutOf } from "./layout.js";
import { Limit, Size, Tag } from "./wire.js";

export interface Form {
  name_: string;
  index_: number;
  message_: Message;
  layout_: Layout;
  /** The bytes with which each payload starts, as a literal, and the last four of them as a signed number. */
  head_: string;
  id_: number;
}

/** Function expressions, as `Messages` in firmware/app/messages.ts describes them. */
export interface Sources {
  senders_: string;
  controls_: string;
  commands_: string;
  parameters_: string;
}

/** What the build adds for packed telemetry. */
export interface Packing {
  /** Further variables for the senders, each after a comma. */
  variables_: string;
  /** The packer `K` may turn out to be missing, and then every message goes plain. */
  mayLack_: boolean;
  /** The sender, if this message is packed. `addFaults` returns where `D` has their texts. `keep` stores a payload in `P`. */
  sender_(
    form: Form,
    addFaults: (columns: Column[]) => number,
    keep?: (payload: string) => string,
  ): string | undefined;
  /** What gives the last sample of a packed message without its strings. */
  newest_(form: Form): string;
}

const enum Codec {
  /** Where a payload's first column lies in the buffer: the first place after the head that suits any type. */
  AlignedStart = 8,
  /** Espruino prints a fraction such as pi short, and the edge of a range must still pass. */
  PrintError = 1e-6,
  /** Up to this many comparisons cost less than a call of `indexOf`. */
  ComparedValues = 6,
}

export function bytesLiteral(bytes: string): string {
  const escapes = bytes.split("").map((byte) => "\\x" + (byte.charCodeAt(0) + 256).toString(16).substr(1));
  return '"' + escapes.join("") + '"';
}

/** `id` is the definitions' CRC-32, in four bytes. */
export function formsOf(definitions: Definitions, id: string): Form[] {
  return Object.keys(definitions).map((name, index) => ({
    name_: name,
    index_: index,
    message_: definitions[name],
    layout_: layoutOf(definitions[name]),
    head_: bytesLiteral(String.fromCharCode(Tag.FirstMessage + index) + id),
    id_: id.split("").reduce((word, byte, at) => word | (byte.charCodeAt(0) << (8 * at)), 0),
  }));
}

/** The counts in one unit, if that is a whole number, else 0. A whole factor parses faster than a fraction. */
export function factorOf(column: Column): number {
  const factor = Math.round(1 / (column.scale_ || 1));
  return Math.abs(factor * (column.scale_ || 1) - 1) < 1e-12 ? factor : 0;
}

/** The count at an edge of an integer's range. For a float, the edge, which `side` widens by what print loses. */
export function edgeOf(column: Column, side: -1 | 1): number {
  const edge = side < 0 ? column.min_ : column.max_;
  if (column.scale_) return Math.round(edge / column.scale_);
  return edge + (edge % 1 ? side * Math.abs(edge) * Codec.PrintError : 0);
}

export function givenOf(column: Column): string {
  const field = "v." + column.name_;
  if (column.element_ < 0) return field;
  return (column.nullBit_ < 0 ? field : "(" + field + '||"")') + "[" + column.element_ + "]";
}

/** What a column holds for a given value, before it is rounded. */
export function unroundedOf(column: Column, given: string): string {
  const values = column.values_;
  if (values && values.length > Codec.ComparedValues)
    return JSON.stringify(values) + ".indexOf(" + given + ")";
  if (values) {
    const tests = values.map(
      (value, at) => (at ? "a" : "(a=" + given + ")") + "===" + JSON.stringify(value) + "?" + at,
    );
    return "(" + tests.join(":") + ":-1)";
  }
  const factor = factorOf(column);
  return (
    given + (column.isLength_ ? ".length" : factor === 1 ? "" : factor ? "*" + factor : "/" + column.scale_)
  );
}

/** True if a nullable column has no value. For a float, either infinity is none. */
export function lacksValue(column: Column): string {
  return "(a=" + givenOf(column) + ")==null||a!=a" + (column.scale_ ? "" : "||1/a==0");
}

/** The strings and bytes that follow the fixed part, each after a plus. */
export function tailsOf(layout: Layout): string {
  return layout.columns_
    .map((column) =>
      !column.isLength_
        ? ""
        : "+" + (column.nullBit_ < 0 ? givenOf(column) : "(" + givenOf(column) + '||"")'),
    )
    .join("");
}

function faultText(place: string, column: Column): string {
  const factor = column.scale_ && factorOf(column);
  const range = factor
    ? [edgeOf(column, -1) / factor, edgeOf(column, 1) / factor]
    : [column.min_, column.max_];
  const name = column.name_ + (column.element_ < 0 ? "" : "[" + column.element_ + "]");
  const fault = column.values_ ? " is none of its values" : " is outside " + range.join(" to ");
  return JSON.stringify(place + "." + name + (column.isLength_ ? ".length" : "") + fault);
}

function viewOf(column: Column, suffix: string): string {
  return column.storage_[0] + column.bytes_ + suffix;
}

function cellOf(column: Column, start: number, suffix: string): string {
  return viewOf(column, suffix) + "[" + (start + column.offset_) / column.bytes_ + "]";
}

/** The cell that holds a column's "no value" bit, `operator`, and that bit. */
function nullBitOf(layout: Layout, column: Column, start: number, suffix: string, operator: string): string {
  const at = start + layout.nullsAt_ + (column.nullBit_ >> 3);
  return "U1" + suffix + "[" + at + "]" + operator + (1 << (column.nullBit_ & 7));
}

/** Declares a buffer of bytes, which is its own `U1`, and the other views that some columns need. */
function bufferOf(columns: Column[], size: number, suffix: string): string {
  const buffer = "U1" + suffix;
  let source = buffer + "=new Uint8Array(" + size + ")";
  columns.forEach((column) => {
    const view = viewOf(column, suffix) + "=new ";
    if (source.indexOf(view) >= 0) return;
    source +=
      "," +
      view +
      column.storage_ +
      "Array(" +
      buffer +
      ".buffer,0," +
      Math.floor(size / column.bytes_) +
      ")";
  });
  return source;
}

/**
 * `(a = value) >= least && a < beyond ? a : fault`, which NaN and undefined fail. An integer is checked as its
 * count plus `bias`: whole bounds are exact in print, so nothing that passes can wrap.
 */
function checked(column: Column, value: string, bias: number, fault: string): string {
  const upper = column.scale_ ? "<" + (edgeOf(column, 1) + bias + 1) : "<=" + edgeOf(column, 1);
  return "(a=" + value + ")>=" + (edgeOf(column, -1) + bias) + "&&a" + upper + "?a:" + fault;
}

/**
 * The expression that writes `v` into a buffer, and gives `head` and its bytes. For `{ roll: i16 by 0.01 }`:
 *
 *     U4[0] = N(), I2[2] = (a = v.roll * 100 + 65536.5) >= 32768 && a < 98304 ? a : J(text, v.roll), head + T(U1)
 *
 * Storing truncates, so the half rounds. The power of two, which falls off the top, makes negative values round
 * the same way.
 */
function writer(
  layout: Layout,
  suffix: string,
  head: string,
  textOf: (column: Column, at: number) => string,
): string {
  let resets = "";
  const stores = layout.columns_.map((column, at) => {
    const cell = cellOf(column, 0, suffix);
    if (!column.name_) {
      resets += cell + (column.bytes_ > 1 ? "=N()," : "=0,");
      return "";
    }
    const bias = column.scale_ && column.min_ < 0 ? (column.bytes_ > 2 ? 0x100000000 : 0x10000) : 0;
    const given = givenOf(column);
    const unrounded = unroundedOf(column, given);
    // A plus would join a string to the half.
    const value = unrounded + (!column.scale_ ? "" : (unrounded === given ? "*1+" : "+") + bias + ".5");
    const fault = "J(" + textOf(column, at) + "," + given + (column.isLength_ ? ".length)" : ")");
    const none =
      column.nullBit_ < 0
        ? ""
        : lacksValue(column) + "?(" + nullBitOf(layout, column, 0, suffix, "|=") + ",0):";
    return cell + "=" + none + checked(column, value, bias, fault) + ",";
  });
  return "(" + resets + stores.join("") + head + "+T(U1" + suffix + ")" + tailsOf(layout) + ")";
}

/**
 * The expression that gives `then(values)` if `p`, which is in the buffer, is exactly this message. It ends in a
 * colon, for what to give otherwise. Comparing the id as a number costs a third of `startsWith`.
 */
function reader(form: Form, test: string, checksRanges: boolean, then: (values: string) => string): string {
  const layout = form.layout_;
  const fields: Fields = form.message_.fields;
  let size = "" + (Size.Head + layout.fixedBytes_);
  const entries = layout.columns_.map((column) => {
    if (!column.name_) return "";
    const factor = factorOf(column);
    const times = factor === 1 ? "" : factor ? "/" + factor : "*" + column.scale_;
    const fault = "J(" + faultText(form.name_, column) + ",a" + times + ")";
    const cell = cellOf(column, Codec.AlignedStart, "");
    let value = checksRanges ? "(" + checked(column, cell, 0, fault) + ")" : cell;
    if (column.values_) value = JSON.stringify(column.values_) + "[" + value + "]";
    if (column.isLength_) {
      value = "p.substr(" + size + "," + value + ")";
      size += "+" + cell;
    }
    value = (column.isBool_ ? "!!" : "") + value + times;
    if (column.nullBit_ >= 0)
      value = nullBitOf(layout, column, Codec.AlignedStart, "", "&") + "?null:" + value;
    if (column.element_ < 1) value = column.name_ + (column.element_ ? ":" : ":[") + value;
    return value + (column.element_ + 1 === (fields[column.name_] as { count?: number }).count ? "]," : ",");
  });
  return (
    test + "&&I4[1]==" + form.id_ + "&&p.length==" + size + "?" + then("{" + entries.join("") + "}") + ":"
  );
}

/** Declares the buffer into which some messages are read, with the id in its second word. */
function readingBufferOf(forms: Form[]): string {
  let columns = [{ storage_: "Int32", bytes_: 4 } as Column];
  let size = 0;
  forms.forEach((form) => {
    columns = columns.concat(form.layout_.columns_);
    size = Math.max(size, form.layout_.fixedBytes_);
  });
  return "var " + bufferOf(columns, Codec.AlignedStart + size, "");
}

function ofKind(forms: Form[], kind: MessageKind): Form[] {
  return forms.filter((form) => form.message_.kind === kind);
}

/** Whether its newest sample goes ahead of a backlog. One that is only bytes is a piece of something longer. */
function hasPresent(form: Form): boolean {
  const fields = Object.values(form.message_.fields);
  return (
    !(form.message_ as StreamedMessage).urgent &&
    Size.Head + form.layout_.fixedBytes_ <= Limit.PresentBytes &&
    !(fields.length === 1 && fields[0].type === "bytes")
  );
}

function sendersOf(forms: Form[], packing?: Packing, keepsNewest?: boolean): string {
  const lives = ofKind(forms, "live");
  const kept = keepsNewest ? ofKind(forms, "telemetry").filter(hasPresent) : [];
  const newest = kept.map(() => "0");
  let faults: string[] = [];
  let buffers = "";
  const senders = ofKind(forms, "telemetry")
    .concat(lives)
    .map((form) => {
      const layout = form.layout_;
      const channel = lives.indexOf(form);
      const isUrgent = (form.message_ as StreamedMessage).urgent;
      const addFaults = (columns: Column[]): number => {
        const texts = columns.map((column) => (column.name_ ? faultText(form.name_, column) : "0"));
        if (faults.slice(-texts.length).join() !== texts.join()) faults = faults.concat(texts);
        return faults.length - texts.length;
      };
      const slot = kept.indexOf(form);
      // Of a sample that is too long, only so much is kept as shows that.
      const cut = Limit.GdpPayloadBytes - layout.spareBytes_ > Limit.PresentBytes;
      const keep = (payload: string): string =>
        "P[" + slot + "]=" + (cut ? "(" + payload + ").substr(0," + (Limit.PresentBytes + 1) + ")" : payload);
      const packed = packing && packing.sender_(form, addFaults, slot < 0 ? undefined : keep);
      if (packed && slot >= 0) newest[slot] = "K&&(()=>" + packing.newest_(form) + ")";
      if (packed && !packing.mayLack_) return form.name_ + ":" + packed;

      const first = addFaults(layout.columns_);
      const suffix = packed ? "" : "m" + form.index_;
      const written = writer(layout, suffix, form.head_, (_, at) => "D(" + (first + at) + ")");
      const payload = slot < 0 ? written : "a";
      const functionOf = (sends: string): string => {
        const body = channel < 0 && !isUrgent ? "R[0]>0||Q.settle()?" + sends + ":Q.refuse()" : sends;
        return "((v,a)=>" + (slot < 0 ? body : "(" + keep("a=" + written) + "," + body + ")") + ")";
      };
      const buffer = bufferOf(layout.columns_, layout.fixedBytes_, suffix);
      let sends = "G(" + payload + ",1)||Q.refuse()";
      if (packed) {
        return (
          form.name_ + ":K?" + packed + ":function(){var " + buffer + ";return " + functionOf(sends) + "}()"
        );
      }
      if (channel >= 0) sends = "L.sendWdp(" + channel + "," + payload + ")";
      else if (isUrgent) sends = "L.sendUrgent(" + payload + ")||Q.refuse()";
      else if (packing)
        sends = "G(" + (slot < 0 ? "a=" : "") + payload + ",1)?(R[0]-=a.length,true):Q.refuse()";
      buffers += "," + buffer;
      return form.name_ + ":" + functionOf(sends);
    });
  // In a function, the texts stay in flash.
  const shared = "var N=L.now,G=L.sendGdp,T=E.toString,D=a=>[" + faults.join() + "][a]";
  const variables = shared + buffers + (packing ? packing.variables_ : "") + ",R=Q.room";
  const keeping = keepsNewest ? ",P=Q.newest=[" + newest.join() + "]" : "";
  return "function(L,Q,J){" + variables + keeping + ";return{" + senders.join() + "}}";
}

/** Puts the end of the head at `AlignedStart`. Espruino's `set` takes a string, and stops at the array's end. */
const READ = "(p,3)";

/** The controls that put the failsafe off. */
function steeringOf(controls: Form[]): Form[] {
  const wishOf = (form: Form): boolean | undefined => (form.message_ as StreamedMessage).failsafe;
  const isMarked = (form: Form): boolean =>
    wishOf(form) || Object.values(form.message_.fields).some((field) => (field as NumberField).axis);
  return controls.filter((form) => wishOf(form) !== false && (isMarked(form) || !controls.some(isMarked)));
}

/** `r` releases the failsafe, and `M` is told when `Z`, whether the last message steered, changes: see firmware/link.ts. */
function controlsOf(forms: Form[]): string {
  const controls = ofKind(forms, "control");
  // An app with no controls may fly by an `onWdp` of its own.
  if (!controls.length) return "O=>O.onWdp?undefined:()=>{}";
  const steering = steeringOf(controls);
  const handlers = controls.map((form, channel) => ",C" + channel + "=O.controls." + form.name_);
  const readers = controls.map((form, channel) =>
    reader(form, channel ? "c==" + channel : "!c", false, (values) => {
      const call = "C" + channel + "(" + values + ")";
      return steering.indexOf(form) < 0 ? "(Z&&M(Z=0)," + call + ")" : "(r&&r()," + call + ",Z||M(Z=1))";
    }),
  );
  const onWdp = "(c,p,r)=>(S" + READ + "," + readers.join("") + "W(c,p))";
  return (
    "(O,M)=>{" +
    readingBufferOf(controls) +
    ",S=U1.set.bind(U1),Z=0,W=(c,p)=>(Z&&M(Z=0),O.onWdp&&O.onWdp(c,p))" +
    handlers.join("") +
    ";return" +
    onWdp +
    "}"
  );
}

/** Commands are rare, so they make their buffers when they come, and cost no variables until then. */
function commandsOf(forms: Form[]): string {
  const commands = ofKind(forms, "command");
  if (!commands.length) return "()=>{}";
  const readers = commands.map((form) => {
    const reply = (form.message_ as CommandMessage).reply;
    let replier = "";
    if (reply) {
      const layout = layoutOf({ kind: "reply", fields: reply });
      const bytes = writer(layout, "", '""', (column) => faultText(form.name_ + ".reply", column));
      replier =
        ",v=>{var T=E.toString," +
        bufferOf(layout.columns_, layout.fixedBytes_, "") +
        ";return" +
        bytes +
        "}";
    }
    const test = "U1[" + (Codec.AlignedStart - Size.Head) + "]==" + (Tag.FirstMessage + form.index_);
    return reader(form, test, true, (values) => "[O.commands." + form.name_ + "," + values + replier + "]");
  });
  return (
    "(O,p,J,a)=>{" +
    readingBufferOf(commands) +
    ";U1.set" +
    READ +
    ";return " +
    readers.join("") +
    "undefined}"
  );
}

function parametersOf(forms: Form[]): string {
  const group = ofKind(forms, "parameters")[0];
  if (!group) return "";
  const fields = group.message_.fields as Record<string, { default?: unknown }>;
  const cases = Object.keys(fields).map((name, index) => {
    const column = group.layout_.columns_.filter((each) => each.name_ === name)[0];
    // Wide enough for the last bits that Espruino may read a decimal wrong by.
    const slack = (edge: number): number => (edge % 1 ? Math.abs(edge) * 1e-11 : 0);
    const range = [column.min_ - slack(column.min_), column.max_ + slack(column.max_)];
    const choices = column.isBool_ ? [false, true] : column.values_;
    const parameter = ([name, fields[name].default] as unknown[]).concat(range, choices ? [choices] : []);
    return "if(a==" + index + ")return" + JSON.stringify(parameter) + ";";
  });
  return "function(a){" + cases.join("") + "}";
}

export function generate(forms: Form[], packing?: Packing, keepsNewest?: boolean): Sources {
  return {
    senders_: sendersOf(forms, packing, keepsNewest),
    controls_: controlsOf(forms),
    commands_: commandsOf(forms),
    parameters_: parametersOf(forms),
  };
}
