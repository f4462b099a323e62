/** The present, ahead of a backlog. */

import { expect } from "vitest";
import { WALL_START_MS } from "../support/typed-flight.js";
import type { Cell, Job } from "./job.js";

const GLIDER = `
  import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    fix: { kind: "telemetry", packed: true, fields: { count: { type: "u32" }, height: { type: "u16" } } },
    mode: { kind: "telemetry", packed: true, fields: { name: { type: "string", maxBytes: 200 } } },
    bulk: { kind: "telemetry", fields: { count: { type: "u32" }, data: { type: "bytes", maxBytes: 200 } } },
  }), { backlogBytes: 2048, spool: flashSpool({ sizeBytes: 65536 }) });
  let count = 0, bulk = 0;
  setInterval(() => app.send.fix({ count: count++, height: 100 }), 1000);
  globalThis.app = app;
  globalThis.fill = (left) => { while (left--) app.send.bulk({ count: bulk++, data: "x".repeat(200) }); };`;

/** An outage in which a backlog of `seconds` builds up, and a rare message is sent. */
async function afterOutage(cell: Cell, seconds: number, settings = {}) {
  const flight = await cell.fly(GLIDER, settings);
  const bytesPerSecond = { sik: 5000, "erase-20": 2400, "hc12-9600": 680 }[cell.name] ?? 120;
  cell.change(flight);
  flight.run(cell.pick({ fast: 0, hc12: 0, lora: 0, changing: 60_000 }));
  flight.configure("both", { outage: true });
  flight.board.evaluate(`fill(${Math.round((seconds * bytesPerSecond) / 215)})`);
  flight.run(15_000);
  flight.board.evaluate(`app.send.mode({ name: "landing" })`);
  flight.run(15_000);
  flight.configure("both", { outage: false });
  return flight;
}

export const presentFirst: Job = {
  async works(cell) {
    const seconds = cell.pick({ fast: 10, hc12: 30, lora: 120 });
    const flight = await afterOutage(cell, seconds);
    const { ground } = flight;
    const [backMs, backWallMs] = [flight.nowMs, WALL_START_MS + flight.nowMs];
    const shown = (name) => ground.present.findLast((sample) => sample.name === name);
    flight.until(() => ground.endpoint.status(flight.nowMs).state === "up", 60_000);
    const tookMs = flight.until(() => shown("fix")?.timeMs > backWallMs - 2000 && shown("mode"), 60_000);
    flight.until(() => ground.samples("mode").length > 0, 300_000);
    const drainMs = flight.nowMs - backMs;
    const { turnMs } = ground.endpoint.status(flight.nowMs);
    flight.run(cell.pick({ fast: 5000, hc12: 10_000, lora: 60_000 }));
    const sentAhead = ground.present.length;
    flight.run(15_000);

    expect(shown("mode").values).toEqual({ name: "landing" });
    expect(shown("bulk")).toBeUndefined();
    expect(ground.present.length, "it stops once the backlog is gone").toBe(sentAhead);
    const fixes = ground.samples("fix");
    expect(fixes.map(({ values }) => values.count)).toEqual(fixes.map((_, at) => at));
    for (const { name, values, aircraftMs } of ground.present)
      if (name === "fix")
        expect({ values, aircraftMs }).toEqual({
          values: fixes[values.count].values,
          aircraftMs: fixes[values.count].aircraftMs,
        });
    expect(ground.raw()).toEqual([]);
    expect(tookMs).toBeLessThan(cell.name === "erase-20" ? 10_000 : Math.max(2000, 3 * turnMs));
    if (cell.name !== "e32-2.4k") return;
    const plain = await afterOutage(cell, seconds, { without: ["the present"] });
    expect(plain.until(() => plain.ground.samples("mode").length > 0, 300_000) / drainMs).toBeGreaterThan(
      0.85,
    );
  },
};
