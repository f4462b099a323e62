/**
 * Gives packed samples their plain form back, as docs/internals/message-format.md specifies.
 *
 * - A sample whose predecessor is known is read forwards, at once.
 * - Any other waits for its chain's anchor, from which the chain is read backwards.
 * - An anchor that disagrees with what was read forwards is passed on raw, with that reason.
 */

import type { Catalog } from "../../shared/messages/catalog.js";
import type { Layout } from "../../shared/messages/layout.js";
import { Rice } from "../../shared/messages/packing.js";
import { Size, SystemKind, Tag } from "../../shared/messages/wire.js";
import { getOrAdd, memoised } from "../collections.js";
import { claimedId, layoutFor } from "./codec.js";
import type { Held, Restorer } from "./restorer.js";
import { systemMessageId } from "./system-messages.js";

interface Chain {
  /** The head and the fixed part of the last sample, and perhaps more. */
  last?: { bytes: Uint8Array; layout: Layout };
  parameters?: number[];
  waiting: Held[];
}

/** One word of a message's fixed part. */
interface Word {
  at: number;
  bits: number;
  isTime: boolean;
}

const NO_BYTES = new Uint8Array();

class BitReader {
  #at: number;

  constructor(
    private readonly bytes: Uint8Array,
    startBytes: number,
  ) {
    this.#at = startBytes * 8;
  }

  /** Past the end it reads zeros, and `rest` is undefined. */
  take(bits: number): number {
    let value = 0;
    for (let taken = 0; taken < bits; ) {
      const skipped = this.#at & 7;
      const count = Math.min(8 - skipped, bits - taken);
      const byte = this.#at >> 3 < this.bytes.length ? this.bytes[this.#at >> 3] : 0;
      value |= ((byte >> skipped) & ((1 << count) - 1)) << taken;
      taken += count;
      this.#at += count;
    }
    return value;
  }

  takeRice(parameter: number, bits: number): number {
    if (parameter >= bits - Rice.RawMargin) return this.take(bits);
    let quotient = 0;
    while (quotient < Rice.Escape && this.take(1)) quotient++;
    return quotient < Rice.Escape ? (quotient << parameter) | this.take(parameter) : this.take(bits);
  }

  rest(): Uint8Array | undefined {
    const start = (this.#at + 7) >> 3;
    if (start > this.bytes.length) return undefined;
    return start < this.bytes.length ? this.bytes.slice(start) : NO_BYTES;
  }
}

const wordsOf = memoised((layout: Layout): Word[] =>
  layout.columns_.flatMap(({ name_, bytes_, offset_ }) => {
    const word = { at: Size.Head + offset_, bits: Math.min(bytes_ * 8, 32), isTime: !name_ && bytes_ > 1 };
    return bytes_ === 8 ? [word, { ...word, at: word.at + 4 }] : [word];
  }),
);

function layoutIn(catalog: Catalog | undefined, index: number): Layout | undefined {
  const message = catalog?.messages[index];
  return message?.kind === "telemetry" ? layoutFor(message.kind, message.fields) : undefined;
}

function takeParameters(reader: BitReader, layout: Layout): number[] {
  return wordsOf(layout).map(() => reader.take(Rice.ParameterBits));
}

/**
 * Adds a packed sample's differences to a neighbour, or with a `sign` of -1 takes them off. Returns the result
 * followed by the sample's strings, or undefined if it is cut short.
 */
function step(chain: Chain, payload: Uint8Array, sign: 1 | -1): Uint8Array | undefined {
  const { bytes, layout } = chain.last as NonNullable<Chain["last"]>;
  const reader = new BitReader(payload, 1);
  reader.takeRice(0, Rice.IndexBits);
  if (payload[0] === Tag.ChainStart) chain.parameters = takeParameters(reader, layout);
  const fixed = bytes.slice(0, Size.Head + layout.fixedBytes_);
  const words = wordsOf(layout);
  for (let index = 0; index < words.length; index++) {
    const { at, bits, isTime } = words[index];
    const coded = reader.takeRice((chain.parameters as number[])[index], bits);
    let value = 0;
    for (let byte = 0; byte < bits / 8; byte++) value |= fixed[at + byte] << (8 * byte);
    value += sign * (isTime ? coded : (coded >>> 1) ^ -(coded & 1));
    for (let byte = 0; byte < bits / 8; byte++) fixed[at + byte] = value >> (8 * byte);
  }
  const rest = reader.rest();
  return rest && joined(fixed, rest);
}

function joined(first: Uint8Array, second: Uint8Array): Uint8Array {
  if (second.length === 0) return first;
  const bytes = new Uint8Array(first.length + second.length);
  bytes.set(first);
  bytes.set(second, first.length);
  return bytes;
}

export class Unpacker implements Restorer {
  /** By the message's index. */
  readonly #chains = new Map<number, Chain>();

  take(held: Held, catalogOf: (id: string) => Catalog | undefined): void {
    const { payload } = held;
    const [sampleOf, systemOf] = [claimedId(payload), systemMessageId(payload)];
    if (payload[0] === Tag.ChainStart || payload[0] === Tag.Chained) this.#takePacked(held);
    else if (systemOf && payload[Size.SystemHeader - 1] === SystemKind.Anchor)
      this.#takeAnchor(held, catalogOf(systemOf));
    else if (sampleOf) {
      const index = payload[0] - Tag.FirstMessage;
      const layout = layoutIn(catalogOf(sampleOf), index);
      if (layout && payload.length >= Size.Head + layout.fixedBytes_)
        this.#restart(index, { bytes: payload, layout });
    }
  }

  reset(): void {
    this.#chains.clear();
  }

  #restart(index: number, last?: Chain["last"]): void {
    for (const held of this.#chains.get(index)?.waiting ?? []) {
      held.waits = false;
      if (!held.plain) held.reason = "it is packed, and its definitions or its anchor did not arrive";
    }
    this.#chains.set(index, { last, waiting: [] });
  }

  #takePacked(held: Held): void {
    const index = new BitReader(held.payload, 1).takeRice(0, Rice.IndexBits);
    const chain = getOrAdd(this.#chains, index, () => ({ waiting: [] }));
    if (!chain.last || !(chain.parameters || held.payload[0] === Tag.ChainStart)) {
      chain.last = undefined;
      chain.waiting.push(held);
      held.waits = true;
      return;
    }
    held.plain = step(chain, held.payload, 1);
    if (held.plain) chain.last = { bytes: held.plain, layout: chain.last.layout };
    else held.reason = "it is packed, and cut short";
  }

  #takeAnchor(held: Held, catalog: Catalog | undefined): void {
    const { payload } = held;
    const index = payload[Size.SystemHeader];
    const layout = layoutIn(catalog, index);
    const fixedEnd = Size.SystemHeader + 1 + (layout?.fixedBytes_ ?? Infinity);
    if (!layout || payload.length <= fixedEnd) {
      this.#restart(index);
      return;
    }
    const head = Uint8Array.of(Tag.FirstMessage + index, ...payload.subarray(1, Size.Head));
    const bytes = joined(head, payload.subarray(Size.SystemHeader + 1, fixedEnd));
    const { last, waiting = [] } = this.#chains.get(index) ?? {};
    if (last && !bytes.every((byte, at) => byte === last.bytes[at])) {
      held.reason = "this anchor disagrees with the packed samples before it";
    } else held.internal = true;

    const back: Chain = {
      last: { bytes, layout },
      parameters: takeParameters(new BitReader(payload, fixedEnd), layout),
      waiting,
    };
    let own = bytes;
    for (const sample of waiting.toReversed()) {
      const earlier = step(back, sample.payload, -1);
      if (!earlier) break;
      sample.plain = joined(own, earlier.subarray(bytes.length));
      own = earlier.subarray(0, bytes.length);
      back.last = { bytes: own, layout };
    }
    this.#restart(index, { bytes, layout });
  }
}
