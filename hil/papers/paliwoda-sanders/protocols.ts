/** The three protocols of Paliwoda and Sanders (1988), each as the processes on either side of its media. */
import { range } from "../sequence.js";
import type { Process } from "./csp.js";
import * as processes from "./processes.js";

/** A medium takes from one channel and gives to another. */
export type Route = readonly [from: string, to: string];

export interface Protocol {
  /** Reads `in`. */
  sending: readonly Process[];
  /** Writes `out`. */
  receiving: readonly Process[];
  /** The routes of M1 and of M2, one for each lane. */
  M1: readonly Route[];
  M2: readonly Route[];
}

const ONE_LANE = { M1: [["lm", "rm"]], M2: [["lc", "rc"]] } as const;

export function SAWP(): Protocol {
  return {
    sending: [processes.stopAndWaitSender()],
    receiving: [processes.stopAndWaitReceiver()],
    ...ONE_LANE,
  };
}

export function ABP(reading: processes.Reading = "printed"): Protocol {
  return {
    sending: [processes.bitSender("", "in", reading)],
    receiving: [processes.bitReceiver("", "out", reading)],
    ...ONE_LANE,
  };
}

const GOVERNORS = { GOV: processes.GOV, FILL: processes.FILL };

export interface WindowOptions {
  /** The sender's window: the number of alternating-bit lanes. */
  w: number;
  governor?: keyof typeof GOVERNORS;
  /** The receiver's window, where there is a governor. Default `w`. */
  v?: number;
  reading?: processes.Reading;
}

export function SWP({ w, governor, v = w, reading = "printed" }: WindowOptions): Protocol {
  const lanes = range(w).map((i) => `${i}.`);
  const [toMedium, fromMedium] = governor ? ["nm", "nc"] : ["lm", "rc"];
  return {
    sending: [
      processes.DIS(w),
      ...lanes.map((lane) => processes.bitSender(lane, `${lane}send`, reading)),
      ...(governor ? [GOVERNORS[governor](w, v, reading)] : []),
    ],
    receiving: [
      ...lanes.map((lane) => processes.bitReceiver(lane, `${lane}pass`, reading)),
      processes.COL(w),
    ],
    M1: lanes.map((lane) => [lane + toMedium, `${lane}rm`]),
    M2: lanes.map((lane) => [`${lane}lc`, lane + fromMedium]),
  };
}
