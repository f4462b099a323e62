/** What must not wait behind a backlog. */

import { expect } from "vitest";
import type { Job } from "./job.js";

const ROCKET = `
  import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    boost: { kind: "telemetry", fields: { count: { type: "u32" }, data: { type: "bytes", maxBytes: 200 } } },
    event: { kind: "telemetry", urgent: true, fields: { number: { type: "u8" } } },
  }), { backlogBytes: 2048, spool: flashSpool({ sizeBytes: 65536 }) });
  let count = 0;
  globalThis.app = app;
  globalThis.boost = () => { for (let left = 300; left--; ) app.send.boost({ count: count++, data: "x".repeat(200) }); };
  globalThis.fail = () => app.log("error", "drogue did not fire");`;

export const urgentMessages: Job = {
  async works(cell) {
    const flight = await cell.fly(ROCKET);
    const { ground } = flight;
    const numbers = () => ground.samples("event").map(({ values }) => values.number);
    flight.board.evaluate("boost()");
    cell.change(flight);
    flight.run(cell.pick({ fast: 1000, hc12: 3000, lora: 10_000, changing: 60_000 }));
    const limitMs = () =>
      cell.name === "erase-20" ? 3000 : Math.max(500, 3 * ground.endpoint.status(flight.nowMs).turnMs);
    flight.board.evaluate("app.send.event({ number: 1 })");
    flight.until(() => numbers().length === 1, limitMs());
    flight.board.evaluate("fail()");
    flight.until(() => ground.logs().length === 1, limitMs());

    flight.configure("both", { outage: true });
    flight.board.evaluate("app.send.event({ number: 2 })");
    flight.run(1100);
    flight.reboot();
    flight.board.evaluate("app.send.event({ number: 3 })");
    flight.configure("both", { outage: false });
    flight.until(() => numbers().length === 3, 120_000);

    const counts = ground.samples("boost").map(({ values }) => values.count);
    expect(numbers()).toEqual([1, 2, 3]);
    expect(counts.length).toBeLessThan(250);
    expect(counts).toEqual(counts.map((_, at) => at));
    expect(ground.raw()).toEqual([]);
  },
};
