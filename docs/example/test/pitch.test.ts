import { expect, onTestFinished, test, vi } from "vitest";
import { doubletCard } from "./card.js";
import { flyModel } from "./model.js";

vi.setConfig({ testTimeout: 180_000 });

test.each(["clean", "e32-2.4k"])("on %s it follows the stick, and levels off without it", async (radio) => {
  const { flight, model } = await flyModel({ radio });
  onTestFinished(flight.close);
  const { station } = flight;
  flight.every(100, () => station.send.sticks({ pitch: 0.5 }));

  await station.waitFor("attitude", ({ pitch }) => pitch > 9.9);

  flight.radio.set({ outage: true });
  await flight.run(10_000);
  expect(model.pitch).toBeCloseTo(0, 0);

  flight.radio.heal();
  flight.board.reboot();
  await station.waitFor("attitude", ({ pitch }) => pitch > 9.9, { sinceMs: station.nowMs() });
  expect(flight.board.errors).toEqual([]);
});

test.each(["clean", "e32-2.4k"])("on %s the card passes a low gain and fails a high one", async (radio) => {
  const { flight } = await flyModel({ radio });
  onTestFinished(flight.close);
  expect(await doubletCard(flight.station, 1)).toBeGreaterThan(3);
  await expect(doubletCard(flight.station, 5)).rejects.toThrow("over the limit");
});
