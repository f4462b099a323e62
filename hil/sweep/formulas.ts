/**
 * The textbook throughput of stop-and-wait and go-back-N.
 *
 * With frame time F, cycle C (a frame and its answer), window W, time-out T and chance of failure p, a message takes
 *
 *     max(F, C / W) + (F + T) p / (1 - p)
 *
 * With T = C - F and 1 + 2a = C / F, that is the usual (1 - p) / (1 + 2a) of the line for stop-and-wait, and
 * (1 - p) / (1 + 2ap) for go-back-N with a window that fills the line.
 */
import { answerMs, frameMs, type Setting } from "./setting.js";

/** How far a measurement may be from the formula. */
export const FORMULA_TOLERANCE = 0.05;
/** A comparison runs until chance alone moves its result by this much, as a standard error. */
const SAMPLING_ERROR = 0.0125;

export interface Prediction {
  bytesPerSecond: number;
  /** The run that a fair comparison needs: it is long where rare losses take much of the time. */
  messages: number;
}

function predict(setting: Setting, window: number, p: number): Prediction {
  const dataMs = frameMs(setting.packetBytes, setting.baud);
  const failureMs = dataMs + setting.timeoutMs;
  const messageMs = Math.max(dataMs, (dataMs + answerMs(setting)) / window) + (failureMs * p) / (1 - p);
  const deviationMs = (failureMs * Math.sqrt(p)) / (1 - p);
  return {
    bytesPerSecond: (1000 * setting.packetBytes) / messageMs,
    messages: Math.ceil((deviationMs / messageMs / SAMPLING_ERROR) ** 2),
  };
}

/** Assumes that no timer runs out early. */
export function stopAndWaitFormula(setting: Setting): Prediction | undefined {
  if (setting.timeoutMs <= answerMs(setting)) return undefined;
  return predict(setting, 1, 1 - (1 - setting.dataLoss) * (1 - setting.ackLoss));
}

/** Also assumes that no acknowledgement is lost, and that, if data is, the window fills the line or is 1. */
export function goBackNFormula(setting: Setting): Prediction | undefined {
  const { window, dataLoss, ackLoss, timeoutMs, packetBytes, baud } = setting;
  const fillsLine = (window - 1) * frameMs(packetBytes, baud) >= answerMs(setting);
  if (timeoutMs <= answerMs(setting) || ackLoss > 0 || !(dataLoss === 0 || fillsLine || window === 1))
    return undefined;
  return predict(setting, window, dataLoss);
}
