import { simulate } from "kiteline/testing";
import { expect, onTestFinished, test } from "vitest";
import { messages } from "../messages.js";

test("the aircraft reports its sensor at the rate that is set", { timeout: 180_000 }, async () => {
  // This builds the app and flies it in virtual time. Give it a sensor with `pins: { A5: 0.5 }`.
  const flight = await simulate({ project: new URL("..", import.meta.url), messages });
  onTestFinished(flight.close);
  const { station, board } = flight;

  const { outcome } = await station.send.setRate({ hertz: 10 });
  expect(outcome).toBe("done");

  const sensor = station.collect("sensor");
  await flight.run(10_000);
  const volts = (await sensor.stop()).map(({ values }) => values.volts);

  expect(board.errors).toEqual([]);
  expect(volts.length / 10).toBeCloseTo(10, 0);
  expect(Math.min(...volts)).toBeCloseTo(0.65, 1);
  expect(Math.max(...volts)).toBeCloseTo(2.65, 1);
});
