/** Writes the senders of packed telemetry, and the state that firmware/kernels/pack.c and its twin start from. */

import type { StreamedMessage } from "../../../shared/messages/definitions.js";
import {
  bytesLiteral,
  edgeOf,
  type Form,
  factorOf,
  formsOf,
  givenOf,
  lacksValue,
  type Packing,
  tailsOf,
  unroundedOf,
} from "../../../shared/messages/generate.js";
import type { Column, Layout } from "../../../shared/messages/layout.js";
import {
  answerOf,
  Cell,
  Chain,
  Coding,
  createPacker,
  Operation,
  Rice,
  Work,
} from "../../../shared/messages/packing.js";
import { Size } from "../../../shared/messages/wire.js";
import { crcOf } from "../../../shared/v8-platform.js";

/** The packer keeps a sample's "no value" bits in two words, and each column costs the board two variables. */
const MAX_COLUMNS = 64;
const WORD_BYTES = 4;

interface Slot {
  column: Column;
  coding: Coding;
  /** What the sender stores for it, unless the packer reads the field itself. */
  given?: string;
}

/** What a bundle has to pack with: one of them at least. The twin stands in for a kernel that cannot run. */
export interface Packers {
  kernel: boolean;
  twin: boolean;
}

interface PackedState {
  work: Uint8Array;
  /** The bytes of it that do not start as zero, as code. */
  literal: string;
  /** Each message's offset. */
  chains: number[];
  givenAt: number;
}

function codingsOf(column: Column): Coding[] {
  if (!column.name_) return [column.bytes_ > 1 ? Coding.Time : Coding.Nulls];
  if (column.bytes_ === 8) return [Coding.DoubleLow, Coding.DoubleHigh];
  return [!column.scale_ ? Coding.Float : column.storage_[0] === "I" ? Coding.Signed : Coding.Unsigned];
}

function givenFor(column: Column): string | undefined {
  const hasOwnRange =
    !column.scale_ && Math.min(-column.min_, column.max_) < (column.bytes_ === 8 ? 1e308 : 3.4e38);
  // The bundler renames a property that ends in an underscore, but not the packer's copy of its name.
  const isPlain = !column.isLength_ && column.element_ < 0 && !column.name_.endsWith("_");
  const isReadable = (column.values_ ?? []).every((text) => /^[ -~]*$/.test(text));
  if (!column.name_ || (isPlain && isReadable && column.nullBit_ < 0 && factorOf(column) && !hasOwnRange))
    return undefined;
  let value = unroundedOf(column, column.nullBit_ < 0 ? givenOf(column) : "a");
  if (hasOwnRange) value = `(a=${value})>=${edgeOf(column, -1)}&&a<=${edgeOf(column, 1)}?a:1/0`;
  return column.nullBit_ < 0 ? value : `${lacksValue(column)}?NaN:${value}`;
}

function slotsOf(layout: Layout): Slot[] {
  return layout.columns_.flatMap((column) =>
    codingsOf(column).map((coding) => ({ column, coding, given: givenFor(column) })),
  );
}

/** The most that a packed sample or an anchor of these columns takes, without its strings. */
function mostBytesOf(layout: Layout): number {
  const extraBits = slotsOf(layout).length * (Rice.Escape + Rice.ParameterBits);
  return Size.SystemHeader + 1 + layout.fixedBytes_ + Math.ceil(extraBits / 8);
}

/** `byDefault`: the board can afford it. MAVLink frames have a packing of their own. */
export function isPacked({ message_: message, layout_: layout }: Form, byDefault: boolean): boolean {
  const fits = layout.spareBytes_ >= mostBytesOf(layout) - Size.Head - layout.fixedBytes_;
  return (
    message.kind === "telemetry" &&
    ((message as StreamedMessage).packed ?? byDefault) &&
    fits &&
    slotsOf(layout).length <= MAX_COLUMNS &&
    !Object.values(message.fields).some((field) => field.type === "bytes" && field.format)
  );
}

function stateOf(forms: Form[], id: string): PackedState {
  const slots = forms.map((form) => slotsOf(form.layout_));
  const words: number[] = new Array(Work.Words).fill(0);
  const namesAt = (Work.Words + forms.length * Chain.Words + slots.flat().length * Cell.Words) * WORD_BYTES;
  let names = "";
  const chains = forms.map((form, at) => {
    const chainAt = words.length * WORD_BYTES;
    words.push(form.index_, slots[at].length, ...new Array(Chain.Words - 2).fill(0));
    for (const { column, coding, given } of slots[at]) {
      const nameAt = column.name_ && !given ? namesAt + names.length : 0;
      if (nameAt) names += `${[column.name_, ...(column.values_ ?? [])].join("\0")}\0`;
      const cell: number[] = new Array(Cell.Words).fill(0);
      cell[Cell.Form] =
        Math.min(column.bytes_ * 8, 32) + (coding << 6) + ((column.nullBit_ + 1) << 9) + (nameAt << 16);
      cell[Cell.Factor] = column.values_ ? 0 : factorOf(column);
      if (coding === Coding.Nulls) cell[Cell.Least] = (column.offset_ - form.layout_.nullsAt_) * 8;
      else if (column.scale_) {
        cell[Cell.Least] = edgeOf(column, -1);
        cell[Cell.Span] = edgeOf(column, 1) - edgeOf(column, -1);
      }
      words.push(...cell);
    }
    return chainAt;
  });
  const filledBytes = namesAt + names.length;
  const givenAt =
    Math.ceil((filledBytes + Math.max(...forms.map((form) => mostBytesOf(form.layout_)))) / 8) * 8;
  words[Work.Id] = Buffer.from(id, "latin1").readInt32LE();
  words[Work.OutputAt] = filledBytes;
  words[Work.GivenAt] = givenAt;
  const work = new Uint8Array(givenAt + 8 * Math.max(...slots.map((each) => each.length)));
  work.set(new Uint8Array(Int32Array.from(words).buffer));
  work.set(Buffer.from(names, "latin1"), namesAt);
  const literal = bytesLiteral(Buffer.from(work.subarray(0, filledBytes)).toString("latin1"));
  return { work, literal, chains, givenAt };
}

/**
 * `Z` is the packer's work, `F` its given doubles, `H` the kernel and `K` the packer. `Y` packs and sends a message with its strings
 * `t`: `c` is its offset, and above that one more than the place of its faults' texts. `X` is the kernel's way to do the same, else `Y`.
 */
export function packingOf(forms: Form[], id: string, packers: Packers): Packing {
  const state = stateOf(forms, id);
  const probe = stateOf(
    formsOf({ p: { kind: "telemetry", fields: { a: { type: "i16", scale: 0.1 } } } }, id),
    id,
  );
  const answer = crcOf(answerOf(createPacker(probe.work)));
  const isSound = `function(K){Z.set(${probe.literal});return E.CRC32(answerOf(K))==${answer}}`;
  const hasGiven = forms.some((form) => slotsOf(form.layout_).some(({ given }) => given));
  const variables = [
    `Z=new Uint8Array(${Math.max(state.work.length, probe.work.length)})`,
    ...(hasGiven ? [`F=new Float64Array(Z.buffer,${state.givenAt})`] : []),
    ...(packers.kernel ? [`H=loadPackKernel(Z,${isSound})`] : []),
    `K=${[packers.kernel && "H", packers.twin && "createPacker(Z)"].filter(Boolean).join("||")}`,
    `Y=(c,v,t,a,b)=>(b=R[0]>0||Q.settle(),a=K(c&65535,v,N())||J(a=D((c>>16)-1+Z[${Work.Fault * WORD_BYTES}]),valueNamed(v,a)),b&&G(t?a+=t:a,1)?(R[0]-=a.length,true):(K((c&65535)+${Operation.Undo}),Q.refuse()))`,
    `X=(Z.set(${state.literal}),${packers.kernel ? "H&&lendSender(Z,L,Q,Y)," : ""}K&&joinPacker(K,L,Q,[${state.chains}]),${packers.kernel ? "H||" : ""}Y)`,
  ];
  const newestOf = (form: Form): string => `K(${state.chains[forms.indexOf(form)] + Operation.Newest})`;
  return {
    newest_: newestOf,
    variables_: `,${variables.join()}`,
    mayLack_: !packers.twin,
    sender_(form, addFaults, keep) {
      const at = state.chains[forms.indexOf(form)];
      if (!at) return undefined;
      const slots = slotsOf(form.layout_);
      const code = at + ((addFaults(slots.map(({ column }) => column)) + 1) << 16);
      const stores = slots.map(({ given }, index) => (given ? `F[${index}]=${given},` : "")).join("");
      const tails = tailsOf(form.layout_);
      if (tails && keep)
        return `(v,a,t)=>(${stores}a=Y(${code},v,t=""${tails}),${keep(`${newestOf(form)}+t`)},a)`;
      if (tails) return `(v,a)=>(${stores}Y(${code},v,""${tails}))`;
      return stores ? `(v,a)=>(${stores}X(${code},v))` : `X.bind(undefined,${code})`;
    },
  };
}
