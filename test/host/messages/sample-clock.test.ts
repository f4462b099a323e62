import { expect, test } from "vitest";
import { SampleClock } from "../../../host/messages/sample-clock.js";

const HOUR_MS = 3_600_000;

test("places samples across the wrap of the aircraft's clock", () => {
  const clock = new SampleClock([
    { stream: 1, aircraftMs: 2 ** 32 - 10_000, wallMs: 50_000 },
    { stream: 1, aircraftMs: 10_000, wallMs: 70_000 },
  ]);
  expect([2 ** 32 - 15_000, 2 ** 32 - 1, 0, 12_000].map((ms) => clock.place(1, ms))).toEqual([
    45_000, 59_999, 60_000, 72_000,
  ]);
  expect(clock.place(2, 0)).toBeUndefined();
});

test.for([HOUR_MS, -HOUR_MS])("carries on when the wall clock steps by %i ms", (stepMs) => {
  const clock = new SampleClock();
  clock.observe({ stream: 1, aircraftMs: 0, wallMs: 5 * HOUR_MS });
  clock.placeNext(1, 0);
  clock.observe({ stream: 1, aircraftMs: 60_000, wallMs: 5 * HOUR_MS + 60_000 + stepMs });
  expect(clock.placeNext(1, 30_000)).toBe(5 * HOUR_MS + 30_000 + stepMs);
});

test("a better estimate does not turn a stream's time back", () => {
  const clock = new SampleClock();
  clock.observe({ stream: 1, aircraftMs: 1000, wallMs: 1100 });
  const first = clock.placeNext(1, 1000);
  clock.observe({ stream: 1, aircraftMs: 1110, wallMs: 1110 });
  expect(clock.place(1, 1110)).toBe(1110);
  expect([first, clock.placeNext(1, 1000)]).toEqual([1100, 1100]);
  clock.observe({ stream: 1, aircraftMs: 1200, wallMs: 1050 });
  expect(clock.placeNext(1, 1200)).toBe(1100);
});

test("after a day of a drifting clock, it still places the first hour and the last", () => {
  const clock = new SampleClock();
  for (let ms = 0; ms <= 24 * HOUR_MS; ms += 10_000)
    clock.observe({ stream: 1, aircraftMs: ms * 1.02, wallMs: ms });
  for (const ms of [HOUR_MS / 2, 23.9 * HOUR_MS]) expect(clock.place(1, ms * 1.02)).toBeCloseTo(ms, 0);
});

test.for([HOUR_MS, -HOUR_MS, 5000])(
  "a restart on a wall clock that was corrected by %i ms keeps the samples' spacing, and so does the next",
  (stepMs) => {
    const stored = [0, 10_000, 20_000].map((ms) => ({ stream: 1, aircraftMs: ms, wallMs: 5 * HOUR_MS + ms }));
    const fresh = { stream: 1, aircraftMs: 25_000, wallMs: 5 * HOUR_MS + 25_000 + stepMs };
    const clock = new SampleClock(stored);
    expect([clock.knows(1), clock.observe(fresh), clock.knows(1)]).toEqual([false, true, true]);
    for (const each of [clock, new SampleClock([...stored, fresh])]) {
      const times = [19_000, 22_000, 25_000, 28_000].map((ms) => each.placeNext(1, ms) - fresh.wallMs);
      expect(times).toEqual([-6000, -3000, 0, 3000]);
    }
  },
);
