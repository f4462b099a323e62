// biome-ignore-all lint/suspicious/noGlobalIsNan: Espruino has only the global one.
/**
 * Packs samples, as docs/internals/message-format.md specifies. This is the twin of firmware/kernels/pack.c, and
 * its specification: given the same `work` and calls, both return the same bytes.
 *
 * - A message's samples are plain until the bytes that packing would have saved pay for a chain.
 * - In a chain the Rice parameters stand still, so that it can be read backwards from its anchor.
 * - A sample that is undone, or that has a value out of range, leaves no trace in what is sent after it.
 */

import { Size, SystemKind, Tag } from "./wire.js";

/** `work` starts with these 32-bit words. Then come the messages, room for the output, and the given doubles. */
export const enum Work {
  /** These six are the kernel's alone: the stream's room, the functions that its sender calls, and the outbox's ring. */
  Room,
  Now,
  Send,
  Refuse,
  SendSlowly,
  Ring,
  Id,
  /** The column that was out of range. */
  Fault,
  /** Offsets in bytes. */
  OutputAt,
  GivenAt,
  PhaseBefore,
  GainBefore,
  /** Even, since messages lie at multiples of 8 bytes, which leaves room for an `Operation`. */
  Words,
}

/** The words of a message, which its columns follow. */
export const enum Chain {
  Index,
  Columns,
  Phase,
  /** The bytes that packing saved, or would have, in this epoch and in the last. */
  Gain,
  LastGain,
  HasNewest,
  Words,
}

export const enum Phase {
  Empty,
  HasSample,
  HasMeans,
  Open,
}

/** The words of a column. A 64-bit float takes two columns. */
export const enum Cell {
  /** The width in bits (6), a `Coding` (3), one more than its "no value" bit (7), and its name's offset (16). */
  Form,
  /** With a name, the value is that field times this; 0 for an enum, whose texts follow its name. Without, it is given. */
  Factor,
  /** The range of counts. For `Nulls`, the first of its bits. */
  Least,
  Span,
  Last,
  /** The value in the making, and afterwards the one before the last. */
  Other,
  /** The last value that was packed, even if that was undone. */
  Newest,
  /** The mean length of its differences, in 1/256 bits (16), and the Rice parameter (16). */
  Statistics,
  Words,
}

export const enum Coding {
  Time,
  Nulls,
  Unsigned,
  Signed,
  Float,
  DoubleLow,
  DoubleHigh,
}

/** Added to a message's offset in bytes. */
export const enum Operation {
  /** Returns the sample's payload without its strings, or nothing if a value is out of range. */
  Pack,
  /** The last sample was not taken. */
  Undo,
  /** Returns the anchor of an open chain. */
  Anchor,
  EndEpoch,
  /** Returns the last sample that was packed, plain and without its strings. */
  Newest,
}

export const enum Rice {
  ParameterBits = 5,
  /** A quotient of this is an escape: the whole value follows. */
  Escape = 8,
  /** With a parameter this near its width, a column goes as it is. */
  RawMargin = 2,
  IndexBits = 8,
}

export type Packer = (at: number, values?: unknown, nowMs?: number) => string | undefined;

export function createPacker(work: Uint8Array): Packer {
  const words = new Int32Array(work.buffer, 0, work.length >> 2);
  const double = new Float64Array(1);
  const halves = new Int32Array(double.buffer);
  let output = "";
  let pending = 0;
  let pendingBits = 0;

  function put(value: number, bits: number): void {
    for (let at = 0; at < bits; at += 8) {
      const step = Math.min(bits - at, 8);
      pending |= ((value >> at) & ((1 << step) - 1)) << pendingBits;
      pendingBits += step;
      if (pendingBits < 8) continue;
      output += String.fromCharCode(pending & 0xff);
      pending >>= 8;
      pendingBits -= 8;
    }
  }

  function putRice(value: number, parameter: number, bits: number): void {
    const isRaw = parameter >= bits - Rice.RawMargin;
    const quotient = Math.min(value >>> parameter, Rice.Escape);
    if (!isRaw) put((1 << quotient) - 1, Math.min(quotient + 1, Rice.Escape));
    put(value, isRaw || quotient === Rice.Escape ? bits : parameter);
  }

  /** Ends the output, and begins the next with a tag. */
  function turn(tag: number): string {
    put(0, -pendingBits & 7);
    const bytes = output;
    output = String.fromCharCode(tag);
    return bytes;
  }

  /** The bits of a column, or undefined if it cannot hold the value. */
  function quantise(cell: number, coding: number, value: number): number | undefined {
    double[0] = value;
    if (coding > Coding.Float) return isNaN(value - value) ? undefined : halves[coding - Coding.DoubleLow];
    if (coding === Coding.Float) {
      new Float32Array(double.buffer)[0] = value;
      return ((halves[0] >> 23) & 0xff) === 0xff ? undefined : halves[0];
    }
    const whole = Math.floor(value);
    const count = value - whole < 0.5 ? whole : whole + 1;
    const least = coding === Coding.Signed ? words[cell + Cell.Least] : words[cell + Cell.Least] >>> 0;
    return count >= least && count <= least + (words[cell + Cell.Span] >>> 0) ? count | 0 : undefined;
  }

  /** A named column's value: its field times its factor, or without a factor its place among the texts. */
  function fieldOf(values: Record<string, unknown>, cell: number): number {
    const factor = words[cell + Cell.Factor];
    const texts = [""];
    for (
      let at = words[cell + Cell.Form] >>> 16;
      texts.length < (factor ? 2 : words[cell + Cell.Span] + 3);
      at++
    ) {
      if (work[at]) texts[texts.length - 1] += String.fromCharCode(work[at]);
      else texts.push("");
    }
    const field = values ? values[texts[0]] : undefined;
    return factor ? (field as number) * factor : texts.slice(1, -1).indexOf(field as string);
  }

  function take(values: Record<string, number>, cells: number[], nowMs: number): boolean {
    const given = new Float64Array(work.buffer, words[Work.GivenAt]);
    const nulls = [0, 0];
    return cells.every((cell, column) => {
      const form = words[cell + Cell.Form];
      const coding = (form >> 6) & 7;
      const nullBit = ((form >> 9) & 0x7f) - 1;
      const value = form >>> 16 ? fieldOf(values, cell) : given[column];
      let bits: number | undefined = nowMs;
      if (coding === Coding.Nulls)
        bits = nulls[words[cell + Cell.Least] >> 5] >> (words[cell + Cell.Least] & 31);
      else if (nullBit >= 0 && isNaN(value)) {
        nulls[nullBit >> 5] |= 1 << (nullBit & 31);
        bits = 0;
      } else if (coding !== Coding.Time) bits = quantise(cell, coding, value);
      words[Work.Fault] = column;
      words[cell + Cell.Other] = (bits as number) | 0;
      return bits !== undefined;
    });
  }

  return (at, values, nowMs) => {
    const operation = at & 7;
    const chain = (at - operation) >> 2;
    const phase = words[chain + Chain.Phase];
    const gain = words[chain + Chain.Gain];
    const cells: number[] = [];
    while (cells.length < words[chain + Chain.Columns])
      cells.push(chain + Chain.Words + cells.length * Cell.Words);
    const widthOf = (cell: number): number => words[cell + Cell.Form] & 0x3f;
    const putValue = (cell: number): void => put(words[cell + Cell.Last], widthOf(cell));
    const putParameter = (cell: number): void => put(words[cell + Cell.Statistics] >> 16, Rice.ParameterBits);

    if (operation === Operation.EndEpoch) {
      words[chain + Chain.Phase] = Math.min(phase, Phase.HasMeans);
      words[chain + Chain.LastGain] = gain;
      words[chain + Chain.Gain] = 0;
      return undefined;
    }
    if (operation === Operation.Anchor) {
      if (phase !== Phase.Open) return undefined;
      turn(Tag.System);
      put(words[Work.Id], 32);
      put(SystemKind.Anchor + (words[chain + Chain.Index] << 8), 16);
      cells.forEach(putValue);
      cells.forEach(putParameter);
      return turn(0);
    }
    if (operation === Operation.Newest) {
      if (!words[chain + Chain.HasNewest]) return undefined;
      turn(Tag.FirstMessage + words[chain + Chain.Index]);
      put(words[Work.Id], 32);
      for (const cell of cells) put(words[cell + Cell.Newest], widthOf(cell));
      return turn(0);
    }
    if (operation === Operation.Pack && !take(values as Record<string, number>, cells, nowMs as number)) {
      return undefined;
    }
    words[chain + Chain.HasNewest] = 1;
    cells.forEach((cell) => {
      const last = words[cell + Cell.Last];
      if (operation === Operation.Pack) words[cell + Cell.Newest] = words[cell + Cell.Other];
      words[cell + Cell.Last] = words[cell + Cell.Other];
      words[cell + Cell.Other] = last;
    });
    if (operation === Operation.Undo) {
      words[chain + Chain.Phase] = words[Work.PhaseBefore];
      words[chain + Chain.Gain] = words[Work.GainBefore];
      return undefined;
    }
    words[Work.PhaseBefore] = phase;
    words[Work.GainBefore] = gain;

    let plainBytes = Size.Head;
    const differences = cells.map((cell) => {
      const spare = 32 - widthOf(cell);
      const signed = ((words[cell + Cell.Last] - words[cell + Cell.Other]) << spare) >> spare;
      // Time only goes forward. Other differences alternate in sign: 0, -1, 1, -2.
      const difference = words[cell + Cell.Form] & (7 << 6) ? (signed << 1) ^ (signed >> 31) : signed;
      let length = 0;
      while (length < 32 && difference >>> length) length++;
      let mean = words[cell + Cell.Statistics] & 0xffff;
      mean += ((length << 8) - mean) >> (phase < Phase.HasMeans ? 0 : 3);
      const parameter =
        phase < Phase.Open ? Math.min((mean + 77) >> 8, 30) : words[cell + Cell.Statistics] >> 16;
      words[cell + Cell.Statistics] = mean + (parameter << 16);
      plainBytes += widthOf(cell) >> 3;
      return difference;
    });
    const parameterBytes = phase < Phase.Open ? (cells.length * Rice.ParameterBits + 7) >> 3 : 0;
    turn(parameterBytes ? Tag.ChainStart : Tag.Chained);
    putRice(words[chain + Chain.Index], 0, Rice.IndexBits);
    if (parameterBytes) cells.forEach(putParameter);
    cells.forEach((cell, column) => {
      putRice(differences[column], words[cell + Cell.Statistics] >> 16, widthOf(cell));
    });
    const packed = turn(Tag.FirstMessage + words[chain + Chain.Index]);
    if (phase) words[chain + Chain.Gain] = gain + plainBytes + parameterBytes - packed.length;
    const pays = Math.max(gain, words[chain + Chain.LastGain]) > plainBytes + 3 * parameterBytes + 3;
    words[chain + Chain.Phase] =
      phase === Phase.Open || pays ? Phase.Open : Math.min(phase + 1, Phase.HasMeans);
    if (phase === Phase.Open || pays) return packed;
    put(words[Work.Id], 32);
    cells.forEach(putValue);
    return turn(0);
  };
}

const enum Probe {
  /** Where its one message lies, behind the words of `Work`, and enough samples to open a chain. */
  At = 48,
  Samples = 6,
}

/** What a packer makes of a known flight, if its first message has a field `a`. The kernel checks itself by it. */
export function answerOf(pack: Packer): string {
  let answer = "";
  for (let count = 0; count < Probe.Samples; count++)
    answer += pack(Probe.At, { a: count - 2.25 }, count * 20);
  return answer + pack(Probe.At + Operation.Anchor);
}
