/** Those who only listen, and begin late. */

import { expect } from "vitest";
import type { Job } from "./job.js";

export const lateListener: Job = {
  async works(cell) {
    const flight = await cell.fly("aircraft.ts");
    flight.run(15_000);
    const listener = flight.listen();
    flight.run(1000);
    cell.change(flight);
    const limitMs = cell.pick({ fast: 45_000, hc12: 59_000, lora: 179_000, changing: 240_000 });
    const tookMs = flight.until(() => listener.samples("flight").length > 0, limitMs);
    if (process.env.KITELINE_FIGURES) console.log(cell.name, "late listener", tookMs + 1000);
    const heard = listener.samples("flight")[0];
    flight.run(5000);
    const same = flight.ground.samples("flight").find(({ id }) => id.index === heard.id.index);
    expect(heard.values).toEqual(same.values);
  },
};

const BALLOON = `
  import { defineMessages, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({ fix: { kind: "telemetry", fields: {
    latitude: { type: "i32", scale: 1e-7, unit: "deg", role: "latitude" },
    longitude: { type: "i32", scale: 1e-7, unit: "deg", role: "longitude" },
    altitude: { type: "u16", unit: "m", role: "altitude" },
    temperature: { type: "i16", scale: 0.1, unit: "C" },
    pressure: { type: "u32", unit: "Pa" },
    battery: { type: "u16", scale: 0.01, unit: "V", warn: { below: 3.4 } },
    satellites: { type: "u8" },
  } } }), {});
  let altitude = 300;
  setInterval(() => app.send.fix({
    latitude: 50 + altitude / 1e5, longitude: 9 + altitude / 3e4, altitude: (altitude += 25),
    temperature: 15 - altitude / 150, pressure: 101325 - 9 * altitude, battery: 4.1, satellites: 9,
  }), 5000);`;

export const broadcast: Job = {
  oneRadio: true,
  async works(cell) {
    const flight = await cell.boot(BALLOON, { broadcast: true, name: "balloon" }, { role: "listener" });
    flight.run(61_000 + 1700 * cell.seed);
    cell.change(flight);
    const listener = flight.listen();
    const [startMs, before] = [flight.nowMs, flight.ether.counters("down").airtimeMs];
    const tookMs = flight.until(() => listener.samples("fix").length > 0, 90_000);
    flight.run(startMs + 180_000 - flight.nowMs);
    const share = (flight.ether.counters("down").airtimeMs - before) / 180_000;
    if (process.env.KITELINE_FIGURES) console.log(cell.name, "broadcast", tookMs, share);
    expect(share).toBeLessThan(0.2);
    expect(listener.samples("fix").length).toBeGreaterThan(cell.radio.packetDrop ? 15 : 33);
    for (const { values } of listener.samples("fix"))
      expect(values.pressure).toBe(101325 - 9 * values.altitude);
  },
};

const CAMERA = `
  import { defineMessages, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    strip: { kind: "telemetry", fields: { count: { type: "u16" }, data: { type: "bytes", maxBytes: 900 } } },
  }), { backlogBytes: 2048 });
  let count = 0;
  setInterval(() => { while (app.send.strip({ count, data: "x".repeat(count % 8 ? 90 : 900) })) count++; }, 500);`;

/** An app that offers more than the air carries is held back, and nothing overflows the radio. */
export const broadcastFlood: Job = {
  oneRadio: true,
  async works(cell) {
    // The slowest that each radio's manual gives. The E32's is what is assumed anyway.
    const airBytesPerSecond = { sik: 8000, "erase-20": 8000, "hc12-9600": 1875 }[cell.name];
    const flight = await cell.boot(CAMERA, { broadcast: true, airBytesPerSecond }, { role: "listener" });
    const seconds = cell.pick({ fast: 10, hc12: 30, lora: 150 });
    flight.run(5000);
    cell.change(flight);
    const late = flight.listen();
    flight.run(1000 * seconds - 5000);
    const strips = flight.ground.samples("strip").map(({ values }) => values);
    const bytesPerSecond = strips.reduce((sum, { data }) => sum + data.length, 0) / seconds;
    if (process.env.KITELINE_FIGURES)
      console.log(
        cell.name,
        "flood",
        bytesPerSecond,
        late.samples("strip").length,
        flight.ether.counters("down"),
      );
    expect(flight.ether.counters("down").bytesOverflowed).toBe(0);
    if (cell.radio.packetDrop) return;
    expect(strips.map(({ count }) => count)).toEqual(strips.map((_, at) => at));
    expect(bytesPerSecond).toBeGreaterThan(cell.pick({ fast: 2000, hc12: 500, lora: 90 }));
    expect(late.samples("strip").length).toBeGreaterThan(0);
  },
};
