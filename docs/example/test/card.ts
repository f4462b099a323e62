import type { TypedStation } from "kiteline";
import type { messages } from "../messages.js";

const AMPLITUDE_DEG = 5;
const LIMIT_DEG = 6.5;

/** Flies a doublet at this gain, and returns how far the pitch went from where it was. */
export async function doubletCard(station: TypedStation<typeof messages>, gain: number): Promise<number> {
  const set = await station.set.gain(gain);
  if (set.outcome !== "done") throw new Error(`the gain is ${set.outcome}: ${set.reason}`);
  const trim = await station.waitFor("attitude", ({ pitch, target }) => Math.abs(pitch - target) < 0.5);

  const response = station.collect("attitude");
  const sent = await station.send.doublet({ amplitude: AMPLITUDE_DEG }, { confirm: true });
  if (sent.outcome !== "done") throw new Error(`the doublet is ${sent.outcome}: ${sent.reason}`);
  await station.wait(4000);
  await station.mark(`doublet at gain ${gain}`);

  const samples = await response.stop();
  const peak = Math.max(...samples.map(({ values }) => Math.abs(values.pitch - trim.pitch)));
  if (peak > LIMIT_DEG) throw new Error(`the pitch moved ${peak} deg, over the limit of ${LIMIT_DEG}`);
  return peak;
}
