import { describe, expect, it } from "vitest";
import { seededRandom } from "../../../hil/random.js";
import { Rate } from "../../../shared/path/rate.js";

const LINE = 5760;
const STEP_MS = 80;

/** A sender that obeys the pace, behind a radio with an endless buffer. Returns what the rate went through. */
function fly({ air = (_ms) => LINE, offered = LINE, lateMs = (_ms) => 0, loss = 0, runMs = 60_000 }) {
  const rate = new Rate(LINE);
  const seen = [];
  let [sentBytes, freeMs] = [0, 0];
  for (let nowMs = 0; nowMs < runMs; nowMs += STEP_MS) {
    const delayMs = 40 + Math.max(0, freeMs - nowMs) + lateMs(nowMs);
    rate.takeSample(
      { atMs: nowMs + delayMs, delayMs, sentBytes, arrivedBytes: sentBytes * (1 - loss) },
      22,
      loss,
    );
    const bytes = (Math.min(offered, rate.pace) * STEP_MS) / 1000;
    sentBytes += bytes;
    freeMs = Math.max(freeMs, nowMs) + (1000 * bytes) / air(nowMs);
    seen.push({ nowMs, pace: rate.pace, queueMs: freeMs - nowMs });
  }
  return seen;
}

const after = (seen, fromMs, field) => seen.filter(({ nowMs }) => nowMs > fromMs).map((each) => each[field]);
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

describe("the rate of the air", () => {
  it.each([400, 1600, 4000])("is found from the queue: %i B/s", (air) => {
    const seen = fly({ air: () => air });
    expect(Math.abs(mean(after(seen, 20_000, "pace")) / air - 1)).toBeLessThan(0.05);
    expect(Math.max(...after(seen, 20_000, "queueMs"))).toBeLessThan(350);
  });

  it("is found under a light load that is still too much for it", () => {
    expect(mean(after(fly({ air: () => 1600, offered: 2000 }), 20_000, "pace"))).toBeLessThan(1700);
  });

  it("follows the air up again", () => {
    const seen = fly({ air: (ms) => (ms < 20_000 ? 1600 : LINE) });
    expect(Math.min(...after(seen, 35_000, "pace"))).toBe(LINE);
  });

  it("is not lowered by loss", () => {
    expect(Math.min(...after(fly({ loss: 0.3 }), 0, "pace"))).toBe(LINE);
  });

  it.each([100, 400])("is not lowered by a light sender that is up to %i ms late", (mostMs) => {
    const random = seededRandom(mostMs);
    const seen = fly({ offered: 500, lateMs: () => (random() < 0.5 ? mostMs * random() : 0) });
    expect(Math.min(...after(seen, 0, "pace"))).toBe(LINE);
  });

  it("takes delay that a lower pace does not cure for the path's", () => {
    const seen = fly({ lateMs: (ms) => (ms > 10_000 ? 200 : 0) });
    expect(Math.min(...after(seen, 20_000, "pace"))).toBe(LINE);
  });

  it("in turns is the median, so that one late turn changes nothing", () => {
    const rate = new Rate(LINE);
    for (const sample of [600, 90, 610, 9000, 590]) rate.takeTurn(sample);
    expect(rate.capacity).toBe(600);
  });
});
