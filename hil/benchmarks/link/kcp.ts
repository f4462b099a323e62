import { pathSettings, type Radio, uartBytesPerSecond } from "../../ether/index.js";
import { Harness } from "../../sim/harness.js";
import { type KcpClass, KcpEnd, type KcpTuning } from "./kcp-end.js";
import { type Link, measureGoodput } from "./measure.js";

const TUNING_RUN_MS = 30_000;
const TUNING_SEED = 1;

/** The window goes up to Kiteline's own default backlog, and no further. */
const CHOICES: { readonly [K in keyof KcpTuning]: readonly number[] } = {
  mtuBytes: [50, 64, 80, 112, 160, 224, 320, 448, 640, 1024, 1400],
  paceShare: [0.85, 0.95, 1],
  intervalMs: [10, 30, 100, 200],
  fastResend: [0, 1, 2, 4],
  nodelay: [0, 1, 2],
  windowBytes: [1024, 2048, 4096, 8192],
};

const FIRST_GUESS: KcpTuning = {
  mtuBytes: 224,
  paceShare: 1,
  intervalMs: 30,
  fastResend: 2,
  nodelay: 2,
  windowBytes: 8192,
};

export function kcpLink(Library: KcpClass, tuning: KcpTuning, radio: Radio, seed: number): Link {
  const rate = Math.min(uartBytesPerSecond(radio.baud), pathSettings(radio, "down").airBytesPerSecond);
  return new Harness({
    radio,
    seed,
    delimiter: 0,
    // KCP promises neither a bound on its backlog nor fresh commands, so it is not held to them.
    options: { backlogBytes: Infinity, wdpMaxAgeMs: Infinity },
    create: (options) => new KcpEnd(Library, tuning, rate, options),
  });
}

/** The best settings for this very radio and message size: one setting is varied at a time until none gains. */
export function tuneKcp(Library: KcpClass, radio: Radio, messageBytes: number): KcpTuning {
  const scores = new Map<string, number>();
  const score = (tuning: KcpTuning): number => {
    const key = JSON.stringify(tuning);
    const goodput =
      scores.get(key) ??
      measureGoodput(kcpLink(Library, tuning, radio, TUNING_SEED), messageBytes, TUNING_RUN_MS);
    scores.set(key, goodput);
    return goodput;
  };
  let best = FIRST_GUESS;
  for (let before: KcpTuning | undefined; before !== best; ) {
    before = best;
    for (const [name, values] of Object.entries(CHOICES)) {
      for (const value of values) {
        const candidate = { ...best, [name]: value };
        if (score(candidate) > score(best)) best = candidate;
      }
    }
  }
  return best;
}
