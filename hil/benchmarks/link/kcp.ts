import { getOrAdd } from "../../../host/collections.js";
import { carriedBytesPerSecond, type Radio } from "../../ether/index.js";
import { Pair } from "../../rig/index.js";
import { KcpEnd, type KcpTuning } from "./kcp-end.js";
import { type AnyPair, measureGoodput, type Setup } from "./measure.js";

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

export function kcpOn(radio: Radio, tuning: KcpTuning): Setup & { tuning: KcpTuning } {
  return {
    radio,
    tuning,
    delimiter: 0,
    // KCP promises neither a bound on its backlog nor fresh commands, so it is not held to them.
    options: { backlogBytes: Infinity, wdpMaxAgeMs: Infinity },
    create: (options) => new KcpEnd(tuning, carriedBytesPerSecond(radio, "down"), options),
  };
}

/** With the best settings for this very radio and message size: one is varied at a time until none gains. */
export function tunedKcp(
  radio: Radio,
  messageBytes: number,
  measure = (link: AnyPair, runMs: number): number => measureGoodput(link, messageBytes, runMs),
): ReturnType<typeof kcpOn> {
  const runMs = radio.deaf ? DEAF_TUNING_RUN_MS : TUNING_RUN_MS;
  const scores = new Map<string, number>();
  const score = (tuning: KcpTuning): number =>
    getOrAdd(scores, JSON.stringify(tuning), () =>
      measure(new Pair({ ...kcpOn(radio, tuning), seed: TUNING_SEED }), runMs),
    );
  let best = FIRST_GUESS;
  const consider = (candidate: KcpTuning): void => {
    if (score(candidate) > score(best)) best = candidate;
  };
  // From the usual guess no single change gets anything through, so the search starts from the best stop-and-wait.
  for (const mtuBytes of radio.deaf ? CHOICES.mtuBytes : []) {
    for (const intervalMs of [10, 300, 1000])
      consider({ ...FIRST_GUESS, mtuBytes, intervalMs, windowBytes: 1, nodelay: 0 });
  }
  for (let before: KcpTuning | undefined; before !== best; ) {
    before = best;
    for (const [name, values] of Object.entries(radio.deaf ? DEAF_CHOICES : CHOICES)) {
      for (const value of values) consider({ ...best, [name]: value });
    }
  }
  return kcpOn(radio, best);
}
