import { expect, it } from "vitest";
import { FailingStorage, TEARS } from "../../support/failing-storage.js";
import { spoolBench, Telemetry } from "./telemetry.js";

/** Makes every kind of write: the file, pages before and after a stream has its name, names, and delivery marks. */
function fly(storage) {
  const bench = spoolBench({ storage, chunkMs: 25, options: { backlogBytes: 1024 } }, { spillAfterMs: 400 });
  const telemetry = new Telemetry(bench);
  storage.onCut = () => {
    bench.powered = false;
  };
  const reboot = () => {
    storage.dead = false;
    bench.rebootBoard();
  };
  const leg = (outage, durationMs) => {
    bench.setOutage(outage);
    do {
      if (storage.dead) reboot();
      telemetry.run(durationMs, 250, () => 150);
    } while (storage.dead);
  };
  leg(true, 2000);
  reboot();
  leg(true, 1500);
  leg(false, 3000);
  leg(true, 2500);
  reboot();
  leg(false, 3000);
  reboot();
  leg(true, 1500);
  leg(false, 1000);
  do {
    if (storage.dead) reboot();
    expect(bench.drain(), "the spool drains").toBe(true);
  } while (storage.dead);
  return { bench, telemetry };
}

it.each(Object.keys(TEARS))(
  "loses and doubles nothing spooled when any write is cut and leaves %s",
  (tear) => {
    const whole = new FailingStorage(-1);
    fly(whole);
    expect(whole.writes).toBeGreaterThan(20);
    expect(whole.compactions, "the flight makes the file anew").toBe(1);
    for (let cutAt = 0; cutAt < whole.writes; cutAt++) {
      const storage = new FailingStorage(cutAt, TEARS[tear]);
      const { bench, telemetry } = fly(storage);
      const places = telemetry.deliveredPlaces();
      const where = `cut at write ${cutAt}`;
      expect(
        places.filter((place, at) => place <= (places[at - 1] ?? -1)),
        `once and in order, ${where}`,
      ).toEqual([]);
      const spooled = telemetry.accepted.flatMap((payload, place) =>
        storage.durable.includes(payload) ? [place] : [],
      );
      expect(spooled.length, where).toBeGreaterThan(10);
      expect(
        spooled.filter((place) => !places.includes(place)),
        `nothing lost, ${where}`,
      ).toEqual([]);
      expect(
        bench.atGround.losses.filter(({ kind }) => kind !== "stream-ended"),
        where,
      ).toEqual([]);
      expect(bench.atBoard.console, where).toEqual([]);
    }
  },
);
