import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Field } from "../../support/field.js";
import { readEntries } from "../../support/recording.js";
import { bundleApp } from "../../support/typed-flight.js";
import { limitDisk, withoutSyncs } from "../record/fixtures.js";

const HOUR_MS = 3_600_000;
const PERIOD_MS = 20;

const { code } = await bundleApp(`import { defineMessages, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    probe: { kind: "telemetry", fields: { count: { type: "u32" }, noise: { type: "f64" } } },
    now: { kind: "live", fields: { count: { type: "u32" } } },
    ping: { kind: "command", fields: {} },
  }), { backlogBytes: 16384, commands: { ping() {} } });
  let count = 0;
  setInterval(() => {
    app.send.probe({ count: count++, noise: Math.random() });
    if (count % 5 === 0) app.send.now({ count });
  }, ${PERIOD_MS});`);

withoutSyncs();

function flyingField() {
  const field = new Field();
  return Object.assign(field, { flying: field.board(code) });
}

async function recorded({ folder }) {
  const names = readdirSync(folder).filter((name) => name.endsWith(".mcap"));
  const entries = (await Promise.all(names.sort().map((name) => readEntries(join(folder, name))))).flat();
  const samples = entries.filter(({ name }) => name === "probe");
  return { names, entries, samples, counts: samples.map(({ values }) => values.count) };
}

function expectEachOnce(counts, atLeast) {
  expect(counts.length).toBeGreaterThan(atLeast);
  expect(counts).toEqual(counts.map((_, at) => at));
}

describe("a station whose radio returns under another port name", () => {
  it.each(["kill", "close"])("records each sample once after a %s", async (stop) => {
    const field = flyingField();
    for (const name of ["/dev/ttyUSB0", "/dev/ttyUSB1", "/dev/ttyUSB0"]) {
      const ground = await field.station({ name });
      await field.until(() => ground.entries.filter(({ name }) => name === "probe").length > 200);
      await field.run(1000);
      // What arrives from now on is recorded, but the aircraft does not hear so, and will send it again.
      field.ether.configure("up", { outage: true }, field.nowMs);
      await field.run(500);
      await ground[stop]();
      field.outage(false);
    }
    const { counts, entries } = await recorded(field);
    expectEachOnce(
      counts.toSorted((a, b) => a - b),
      550,
    );
    expect(entries.filter(({ kind }) => kind === "loss")).toEqual([]);
  });

  it("still reports the end of that boot, and not that of another port's aircraft", async () => {
    const field = flyingField();
    const fly = async (name, mishap = () => {}) => {
      const ground = await field.station({ name });
      await field.until(() => ground.entries.some(({ id }) => id));
      mishap();
      await field.run(4000);
      await ground.close();
      return ground.entries.filter(({ kind }) => kind === "loss").map(({ report }) => report.kind);
    };
    await fly("COM3");
    expect(await fly("COM4", field.flying.reboot)).toEqual(["stream-ended"]);
    field.flying.powerOff();
    field.aircraft();
    expect(await fly("COM5")).toEqual([]);
  });
});

describe("a computer's clock that was fast, and is corrected before a restart", () => {
  const gapsOf = (samples) => samples.slice(1).map(({ sampleMs }, at) => sampleMs - samples[at].sampleMs);

  async function flyThrough(errorMs, stop) {
    const field = flyingField();
    field.wallErrorMs = errorMs;
    const first = await field.station();
    await field.run(12_000);
    await first[stop]();
    field.wallErrorMs = 0;
    await field.run(4000);
    const second = await field.station();
    await field.run(8000);
    await second.close();
    return { field, second };
  }

  it.each([HOUR_MS, 30_000])("leaves samples their spacing in the same recording: %i ms", async (errorMs) => {
    const { field, second } = await flyThrough(errorMs, "kill");
    const { samples, counts, entries } = await recorded(field);
    expectEachOnce(counts, 1100);
    expect(gapsOf(samples).filter((gapMs) => Math.abs(gapMs - PERIOD_MS) > 15)).toEqual([]);
    const times = entries.map(({ timeMs }) => timeMs);
    expect(times).toEqual(times.toSorted((a, b) => a - b));
    expect(second.events("clock-behind")).toHaveLength(1);
  });

  it.each([HOUR_MS, -HOUR_MS])(
    "leaves them their spacing, at the true time, in the next: %i ms",
    async (errorMs) => {
      const { second } = await flyThrough(errorMs, "close");
      const samples = second.entries.filter(({ name }) => name === "probe");
      expect(gapsOf(samples).filter((gapMs) => Math.abs(gapMs - PERIOD_MS) > 15)).toEqual([]);
      expect(Math.abs(samples.at(-1).sampleMs - Date.now())).toBeLessThan(500);
    },
  );
});

describe("a station", () => {
  it("leaves no sample raw, whenever it stops while the link comes up", async () => {
    const field = flyingField();
    await field.run(200);
    for (const runMs of [40, 150, 400, 6000]) {
      const ground = await field.station();
      await field.until(() => ground.events("session").length > 0);
      await field.run(runMs);
      await ground.close();
    }
    const { counts, entries } = await recorded(field);
    expectEachOnce(counts, 300);
    expect(entries.filter(({ kind }) => kind === "raw")).toEqual([]);
  });

  it("says within a second that its folder was deleted, and goes on with every sample", async () => {
    const field = flyingField();
    const ground = await field.station();
    await field.run(3000);
    rmSync(field.folder, { recursive: true });
    await field.until(() => ground.events("recording-vanished").length > 0, 1000);
    await field.run(2000);
    await ground.close();
    expectEachOnce((await recorded(field)).counts, 200);
  });

  it("starts on a full disk, takes commands, acknowledges nothing, and records once there is room", async () => {
    const field = flyingField();
    const limit = { bytes: 0 };
    await limitDisk(limit);
    const ground = await field.station();
    await field.until(() => ground.station.catalog);
    const { outcome } = ground.station.sendCommand("ping");
    await field.run(2000);
    expect(await outcome).toMatchObject({ outcome: "done" });
    expect(ground.events("recording-stalled")).toMatchObject([
      { text: expect.stringMatching(/disk is full/) },
    ]);
    expect(ground.station.status().recording.completeUpToMs).toBeUndefined();

    limit.bytes = Infinity;
    await field.run(2000);
    await ground.close();
    const { counts, entries } = await recorded(field);
    expectEachOnce(counts, 150);
    expect(entries.filter(({ kind }) => kind === "outcome")).toHaveLength(1);
  });

  it("records what a full backlog refused as a loss, with its count and its time, once through a kill", async () => {
    const field = flyingField();
    const first = await field.station();
    await field.run(3000);
    field.outage(true);
    await field.run(40_000);
    field.outage(false);
    await field.until(() => first.entries.some(({ kind }) => kind === "loss"));
    await first.kill();
    const second = await field.station();
    await field.run(6000);
    const { lossCount } = second.station.status().recording;
    await second.close();

    const { samples, counts, entries } = await recorded(field);
    const losses = entries.filter(({ kind }) => kind === "loss");
    expect(lossCount).toBe(losses.length);
    expect(losses.reduce((sum, { report }) => sum + report.count, 0)).toBe(counts.at(-1) + 1 - counts.length);
    const before = samples[counts.findIndex((count, at) => count !== at) - 1];
    expect(losses[0].gap.fromMs - before.sampleMs).toBeGreaterThan(0);
    expect(losses[0].gap.fromMs - before.sampleMs).toBeLessThan(3 * PERIOD_MS);
    expect(losses[0].text).toMatch(/backlog was full, and refused \d+ message/);
  });
});
