import { expect, it } from "vitest";
import { fitBoardClock } from "../../../hil/bench/board-clock.js";
import { seededRandom } from "../../../hil/random.js";

it.each([0.85, 0.98, 1, 1.02, 1.15])(
  "finds a clock that runs at %d through reports that are up to 80 ms late",
  (rate) => {
    const random = seededRandom(1);
    const truth = (boardMs: number) => 12_345 + boardMs / rate;
    const samples = Array.from({ length: 600 }, (_, at) => ({
      boardMs: at * 100,
      heardMs: truth(at * 100) + 80 * random() ** 2,
    }));
    const toHostMs = fitBoardClock(samples);
    for (const boardMs of [0, 30_000, 60_000])
      expect(Math.abs(toHostMs(boardMs) - truth(boardMs))).toBeLessThan(1);
  },
);

it("takes no drift from a boot too short to show it", () => {
  const toHostMs = fitBoardClock([
    { boardMs: 100, heardMs: 1140 },
    { boardMs: 200, heardMs: 1201 },
  ]);
  expect([toHostMs(0), toHostMs(200)]).toEqual([1001, 1201]);
});
