/** What any typed app does. */

import { expect } from "vitest";
import { stickWarning } from "../../shared/path/findings.js";
import { KEY } from "../support/link.js";
import type { Job } from "./job.js";

const APP = `
  import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
  const gains = { type: "f32", default: 1 };
  const app = startApp(defineMessages({
    sample: { kind: "telemetry", fields: { count: { type: "u32" }, trueMs: { type: "u32" } } },
    sticks: { kind: "control", fields: { sentMs: { type: "u32" } } },
    add: { kind: "command", fields: { to: { type: "u16" } }, reply: { sum: { type: "u16" } } },
    route: { kind: "command", fields: { points: { type: "bytes", maxBytes: 600 } } },
    fire: { kind: "command", expiryMs: 1500, fields: {} },
    settings: { kind: "parameters", fields: { ${Array.from({ length: 20 }, (_, at) => `gain${at}: gains`)} } },
  }), {
    backlogBytes: 1024,
    spool: flashSpool({ sizeBytes: 32768, spillAfterMs: 1000 }),
    controls: { sticks: (values) => note(values.sentMs) },
    commands: {
      add(values) { note(values.to); return { sum: values.to + 1 }; },
      route: (values) => note(values.points.length),
      fire: () => note("fired"),
    },
  });
  globalThis.app = app;
  globalThis.count = 0;
  setInterval(() => app.send.sample({ count: count++, trueMs: Math.floor(trueMs()) }), 500);`;

const upTo = (count) => Array.from({ length: count }, (_, at) => at);
const noted = (flight) => flight.notes.map(({ value }) => value);
const counts = (flight) => flight.ground.samples("sample").map(({ values }) => values.count);

function outcomeOf(flight, id) {
  flight.until(() => flight.ground.outcomeOf(id), 120_000);
  return flight.ground.outcomeOf(id);
}

export const telemetry: Job = {
  async works(cell) {
    const flight = await cell.fly(APP);
    flight.run(10_000);
    cell.change(flight);
    flight.run(cell.pick({ fast: 10_000, hc12: 10_000, lora: 60_000 }));
    const samples = flight.ground.samples("sample");
    expect(counts(flight)).toEqual(upTo(samples.length));
    expect(flight.nowMs - samples.at(-1).values.trueMs).toBeLessThan(
      cell.pick({ fast: 2000, hc12: 3000, lora: 8000 }),
    );
    expect([flight.ground.raw(), flight.ground.losses]).toEqual([[], []]);
  },
};

function steer(flight, forMs) {
  for (const endMs = flight.nowMs + forMs; flight.nowMs < endMs; flight.run(100))
    flight.ground.messenger.control("sticks", { sentMs: Math.floor(flight.nowMs) }, flight.nowMs);
}

export const sticks: Job = {
  async works(cell) {
    const flight = await cell.fly(APP);
    steer(flight, 10_000);
    flight.notes.length = 0;
    steer(flight, 30_000);
    expect(flight.notes.length).toBeGreaterThan(cell.pick({ fast: 180, hc12: 60, lora: 0 }));
    expect(Math.max(...flight.notes.map(({ value, atMs }) => atMs - value))).toBeLessThan(600);
    expect(stickWarning(flight.ground.endpoint.status(flight.nowMs).radio)).toBeUndefined();
    expect(flight.nowMs - flight.ground.samples("sample").at(-1).values.trueMs).toBeLessThan(3000);
  },
  cannot: {
    on: ["e32-2.4k", "falling"],
    async says(cell) {
      const flight = await cell.fly(APP);
      steer(flight, 5000);
      cell.change(flight);
      steer(flight, 60_000);
      expect(stickWarning(flight.ground.endpoint.status(flight.nowMs).radio)).toMatch(/too slow for sticks/);
    },
  },
};

export const commands: Job = {
  async works(cell) {
    const flight = await cell.fly(APP);
    const add = (to) => outcomeOf(flight, flight.command("add", { to }));
    expect(add(0)).toMatchObject({ outcome: "done", reply: { sum: 1 } });
    cell.change(flight);
    flight.run(cell.pick({ fast: 0, hc12: 0, lora: 0, changing: 30_000 }));
    for (const to of [1, 2, 3]) expect(add(to)).toMatchObject({ outcome: "done", reply: { sum: to + 1 } });
    const long = flight.command("route", { points: new Uint8Array(600).fill(7) });
    expect(outcomeOf(flight, long).outcome).toBe("done");
    expect(noted(flight)).toEqual([0, 1, 2, 3, 600]);
  },
};

export const commandsWithAShortExpiry: Job = {
  async works(cell) {
    const flight = await cell.fly(APP);
    flight.run(10_000);
    expect(outcomeOf(flight, flight.command("fire")).outcome).toBe("done");
  },
  cannot: {
    on: ["e32-2.4k", "falling"],
    async says(cell) {
      const flight = await cell.fly(APP);
      cell.change(flight);
      flight.run(40_000);
      const outcomes = upTo(5).map((at) => {
        flight.run(700 * at);
        return outcomeOf(flight, flight.command("fire"));
      });
      const failed = outcomes.filter(({ outcome }) => outcome !== "done");
      expect(failed.length).toBeGreaterThan(0);
      for (const { reason } of failed) expect(reason).toMatch(/this radio is too slow for its expiry/);
      expect(noted(flight)).toHaveLength(outcomes.length - failed.length);
    },
  },
};

export const parameters: Job = {
  async works(cell) {
    const flight = await cell.fly(APP);
    const { messenger } = flight.ground;
    cell.change(flight);
    flight.until(() => messenger.parameters, cell.pick({ fast: 10_000, hc12: 15_000, lora: 60_000 }));
    flight.run(cell.pick({ fast: 0, hc12: 0, lora: 0, changing: 30_000 }));
    expect(outcomeOf(flight, messenger.setParameter("gain19", 2.5, flight.nowMs)).outcome).toBe("done");
    flight.reboot();
    flight.until(() => !messenger.parameters, 60_000);
    flight.until(() => messenger.parameters, 120_000);
    expect(Object.values(messenger.parameters)).toEqual([...Array(19).fill(1), 2.5]);
  },
};

export const logs: Job = {
  async works(cell) {
    const flight = await cell.fly(APP);
    const lines = upTo(6).map((at) => `line ${at} `.padEnd(at === 3 ? 200 : 30, "."));
    for (const line of lines) {
      flight.board.evaluate(`app.log("warning", "${line}")`);
      flight.run(1000);
      if (line === lines[1]) cell.change(flight);
    }
    const limitMs = cell.pick({ fast: 3000, hc12: 3000, lora: 15_000, changing: 45_000 });
    flight.until(() => flight.ground.logs().length === lines.length, limitMs);
    expect(flight.ground.logs().map(({ text }) => text)).toEqual(lines);
  },
};

export const spoolBackfill: Job = {
  async works(cell) {
    const flight = await cell.fly(APP);
    flight.configure("both", { outage: true });
    flight.run(90_000);
    const taken = flight.board.evaluate("count");
    expect(flight.board.evaluate("app.link.status().backlogBytes")).toBeGreaterThan(1024);
    flight.configure("both", { outage: false });
    flight.run(3000);
    cell.change(flight);
    flight.until(() => counts(flight).length > taken, cell.pick({ fast: 8000, hc12: 15_000, lora: 90_000 }));
    expect(counts(flight)).toEqual(upTo(counts(flight).length));
    expect([flight.ground.raw(), flight.ground.losses]).toEqual([[], []]);
  },
};

const IDLE_APP = `
  import { defineMessages, startApp } from "kiteline/firmware";
  startApp(defineMessages({
    add: { kind: "command", fields: { to: { type: "u16" } }, reply: { sum: { type: "u16" } } },
    route: { kind: "command", fields: { points: { type: "bytes", maxBytes: 600 } } },
    settings: { kind: "parameters", fields: { gain: { type: "f32", default: 1 } } },
  }), { commands: { add: (values) => ({ sum: values.to + 1 }), route() {} } });`;

export const stationRestartBesideAnIdleKeyedAircraft: Job = {
  async works(cell) {
    const flight = await cell.boot(IDLE_APP, { key: KEY }, { key: KEY });
    flight.until(() => flight.ground.messenger.catalog, 90_000);
    for (const idleMs of [30_000, 7000]) {
      flight.run(idleMs);
      flight.restartGround();
      cell.change(flight);
      flight.until(
        () => flight.ground.messenger.catalog,
        cell.pick({ fast: 10_000, hc12: 20_000, lora: 60_000 }),
      );
      const outcome = outcomeOf(flight, flight.command("add", { to: 1 }));
      expect(outcome).toMatchObject({ outcome: "done", reply: { sum: 2 } });
    }
  },
};
