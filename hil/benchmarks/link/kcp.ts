import { carriedBytesPerSecond, type Radio } from "../../ether/index.js";
import { Pair } from "../../rig/index.js";
import { type KcpClass, KcpEnd, type KcpTuning } from "./kcp-end.js";
import { type AnyPair, measureGoodput } from "./measure.js";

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

/** On a radio that is deaf while it sends, a window of one segment or a slow pace leaves gaps for acknowledgements. */
const DEAF_CHOICES: typeof CHOICES = {
  ...CHOICES,
  windowBytes: [1, 256, 512, 1024, 2048, 4096, 8192],
  paceShare: [0.2, 0.35, 0.5, 0.7, 0.85, 1],
  intervalMs: [10, 30, 100, 300, 1000, 3000],
};
const DEAF_TUNING_RUN_MS = 100_000;

const FIRST_GUESS: KcpTuning = {
  mtuBytes: 224,
  paceShare: 1,
  intervalMs: 30,
  fastResend: 2,
  nodelay: 2,
  windowBytes: 8192,
};

export function kcpLink(Library: KcpClass, tuning: KcpTuning, radio: Radio, seed: number): AnyPair {
  const rate = carriedBytesPerSecond(radio, "down");
  return new Pair({
    radio,
    seed,
    delimiter: 0,
    // KCP promises neither a bound on its backlog nor fresh commands, so it is not held to them.
    options: { backlogBytes: Infinity, wdpMaxAgeMs: Infinity },
    create: (options) => new KcpEnd(Library, tuning, rate, options),
  });
}

/** The best settings for this very radio and message size: one setting is varied at a time until none gains. */
export function tuneKcp(
  Library: KcpClass,
  radio: Radio,
  messageBytes: number,
  measure = (link: AnyPair, runMs: number): number => measureGoodput(link, messageBytes, runMs),
): KcpTuning {
  const runMs = radio.deaf ? DEAF_TUNING_RUN_MS : TUNING_RUN_MS;
  const scores = new Map<string, number>();
  const score = (tuning: KcpTuning): number => {
    const key = JSON.stringify(tuning);
    const goodput = scores.get(key) ?? measure(kcpLink(Library, tuning, radio, TUNING_SEED), runMs);
    scores.set(key, goodput);
    return goodput;
  };
  let best = FIRST_GUESS;
  // From the usual guess no single change gets anything through, so the search starts from the best stop-and-wait.
  for (const mtuBytes of radio.deaf ? CHOICES.mtuBytes : []) {
    for (const intervalMs of [10, 300, 1000]) {
      const candidate = { ...FIRST_GUESS, mtuBytes, intervalMs, windowBytes: 1, nodelay: 0 };
      if (score(candidate) > score(best)) best = candidate;
    }
  }
  for (let before: KcpTuning | undefined; before !== best; ) {
    before = best;
    for (const [name, values] of Object.entries(radio.deaf ? DEAF_CHOICES : CHOICES)) {
      for (const value of values) {
        const candidate = { ...best, [name]: value };
        if (score(candidate) > score(best)) best = candidate;
      }
    }
  }
  return best;
}
