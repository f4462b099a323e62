/** The senders, receivers, DIS, COL, GOV and FILL of Paliwoda and Sanders (1988). Lane i's channels begin "i.". */
import { range } from "../sequence.js";
import { type Output, type Process, reactive } from "./csp.js";

/**
 * `printed` follows the paper's equations, which are argued for safety alone. `mended` is what can be left running:
 * a sender or receiver that is busy ignores a message instead of refusing it, and GOV and FILL tell a new
 * acknowledgement from a repeated one by its bit.
 */
export type Reading = "printed" | "mended";

function laneOf(channel: string): number {
  return Number.parseInt(channel, 10);
}

/** Section 3.2: S = in?x -> lm!x -> rc?x -> S. */
export function stopAndWaitSender(): Process {
  return reactive("S", "in", ["in", "rc"], (awaited, channel, value) => {
    if (channel !== awaited) return undefined;
    return channel === "in" ? ["rc", [{ channel: "lm", value }]] : ["in", []];
  });
}

/** Section 3.2: R = rm?x -> out!x -> lc!x -> R. */
export function stopAndWaitReceiver(): Process {
  return reactive("R", 0, ["rm"], (none, _, value) => [
    none,
    [
      { channel: "out", value },
      { channel: "lc", value },
    ],
  ]);
}

interface BitSender {
  b: number;
  /** Undefined in the paper's S_b. */
  x: number | undefined;
  /** True in the paper's S_x.b. */
  isSent: boolean;
}

/** Section 3.3. It may send again at any time, which covers every choice of time-out. */
export function bitSender(lane: string, source: string, reading: Reading): Process<BitSender> {
  return {
    name: `${lane}S`,
    initial: { b: 0, x: undefined, isSent: false },
    reads: [source, `${lane}rc`],
    input(s, channel, [value]) {
      if (channel === source) return s.x === undefined ? { b: s.b, x: value, isSent: false } : undefined;
      if (!s.isSent) return reading === "mended" ? s : undefined;
      return value === s.b ? { b: 1 - s.b, x: undefined, isSent: false } : s;
    },
    outputs: ({ b, x }) =>
      x === undefined ? [] : [{ channel: `${lane}lm`, value: [x, b], next: { b, x, isSent: true } }],
  };
}

/** Section 3.3: R_b, where b is the bit of the last message passed on. */
export function bitReceiver(lane: string, sink: string, reading: Reading): Process {
  const R = reactive(`${lane}R`, 1, [`${lane}rm`], (b, _, [x, c]) => {
    const ack = { channel: `${lane}lc`, value: [c] };
    return [c, c === b ? [ack] : [{ channel: sink, value: [x] }, ack]];
  });
  const input: typeof R.input = (state, channel, value) => R.input(state, channel, value) ?? state;
  return reading === "mended" ? { ...R, input } : R;
}

export function DIS(w: number): Process {
  return reactive("DIS", 0, ["in"], (h, _, value) => [(h + 1) % w, [{ channel: `${h}.send`, value }]]);
}

export function COL(w: number): Process {
  const passes = range(w).map((i) => `${i}.pass`);
  return reactive("COL", 0, passes, (l, channel, value) =>
    channel === passes[l] ? [(l + 1) % w, [{ channel: "out", value }]] : undefined,
  );
}

/**
 * How far lane i is ahead of the trailing edge t, from 1 for the next lane. Mended, edges and places count modulo
 * 2w, with the bit as the high digit, so that anything beyond w is a repeat.
 */
function distance(t: number, i: number, bit: number, w: number, reading: Reading): number {
  return reading === "printed" ? ((i - t - 1 + w) % w) + 1 : ((i + bit * w - t - 1 + 2 * w) % (2 * w)) + 1;
}

function lastPlace(w: number, reading: Reading): number {
  return (reading === "printed" ? w : 2 * w) - 1;
}

/** Relays a message from `i.lm` to `i.nm` unless it is more than v ahead: the paper's predicate A. */
function admit(ahead: number, i: number, value: readonly number[], w: number, v: number): Output[] {
  return v < ahead && ahead <= w ? [] : [{ channel: `${i}.nm`, value }];
}

function governedChannels(w: number): string[] {
  return range(w).flatMap((i) => [`${i}.lm`, `${i}.nc`]);
}

/** Section 4.2: narrows the receiver's window to v. K holds the lanes acknowledged beyond the trailing edge t. */
export function GOV(w: number, v: number, reading: Reading): Process {
  const places = lastPlace(w, reading) + 1;
  const initial = { t: places - 1, K: [] as number[] };
  return reactive("GOV", initial, governedChannels(w), (g, channel, value) => {
    const i = laneOf(channel);
    const ahead = distance(g.t, i, value[value.length - 1], w, reading);
    if (channel.endsWith("lm")) return [g, admit(ahead, i, value, w, v)];
    const K = new Set(ahead <= v ? [...g.K, i] : g.K);
    let u = g.t;
    while (K.delete((u + 1) % w)) u = (u + 1) % places;
    return [{ t: u, K: [...K].sort((a, b) => a - b) }, [{ channel: `${i}.rc`, value }]];
  });
}

/** Section 4.3: as GOV, but an acknowledgement also stands for those of the lanes between k and its own. */
export function FILL(w: number, v: number, reading: Reading): Process {
  const places = lastPlace(w, reading) + 1;
  return reactive("FILL", places - 1, governedChannels(w), (k, channel, value) => {
    const i = laneOf(channel);
    const a = value[value.length - 1];
    const ahead = distance(k, i, a, w, reading);
    if (channel.endsWith("lm")) return [k, admit(ahead, i, value, w, v)];
    if (ahead > w) return [k, []];
    // Lanes above i were filled in the round before, so they take the other bit.
    const lanes = range(ahead, k + 1).map((place) => place % w);
    return [
      (k + ahead) % places,
      lanes.map((lane) => ({ channel: `${lane}.rc`, value: [lane > i ? 1 - a : a] })),
    ];
  });
}
