import { describe, expect, it } from "vitest";
import { History } from "../../../host/flight/history/history.js";
import { catalogOf, START_MS, sample } from "../../support/synthetic-flight.js";

const PROBE = catalogOf({
  probe: {
    kind: "telemetry",
    fields: { x: { type: "f64" }, on: { type: "bool" }, mode: { type: "enum", values: ["a", "b"] } },
  },
});

function addSamples(history: History, fromMs: number, toMs: number, xAt = (ms: number) => ms, stepMs = 100) {
  for (let atMs = fromMs; atMs < toMs; atMs += stepMs) {
    history.add(sample(PROBE, "probe", { x: xAt(atMs), on: true, mode: "b" }, atMs), PROBE.messages[0]);
  }
}

async function plot(history: History, fromMs: number, toMs: number, buckets = 500, field = "x") {
  const window = { fromMs: START_MS + fromMs, toMs: START_MS + toMs, buckets };
  const { timesMs, values } = await history.query("probe", [field], window);
  return { timesMs: timesMs.map((ms) => ms - START_MS), values: values[field] };
}

describe("the charts' history", () => {
  it("gives the samples themselves when they fit, with booleans and enums as numbers", async () => {
    const history = new History();
    addSamples(history, 0, 300);
    expect(await plot(history, 0, 1000)).toEqual({ timesMs: [0, 100, 200], values: [0, 100, 200] });
    expect((await plot(history, 0, 1000, 500, "on")).values).toEqual([1, 1, 1]);
    expect((await plot(history, 0, 1000, 500, "mode")).values).toEqual([1, 1, 1]);
  });

  it("draws no line across a gap, and puts late data where it was sampled", async () => {
    const history = new History();
    addSamples(history, 0, 2000);
    addSamples(history, 6000, 8000);
    const broken = await plot(history, 0, 8000);
    expect(broken.values.slice(19, 22)).toEqual([1900, null, 6000]);

    addSamples(history, 2000, 6000);
    const whole = Array.from({ length: 80 }, (_, index) => index * 100);
    expect(await plot(history, 0, 8000)).toEqual({ timesMs: whole, values: whole });
  });

  it("takes a slow message's own period for no gap", async () => {
    const history = new History();
    addSamples(history, 0, 100_000, undefined, 10_000);
    expect((await plot(history, 0, 100_000)).values).not.toContain(null);
  });

  it("leaves out a sample whose time is not known", async () => {
    const history = new History();
    history.add({ ...sample(PROBE, "probe", { x: 1 }, 0), placed: false }, PROBE.messages[0]);
    expect((await plot(history, 0, 1000)).values).toEqual([]);
  });

  it("follows a field across a change of layout", async () => {
    const history = new History();
    const changed = catalogOf({
      probe: { kind: "telemetry", fields: { y: { type: "u8" }, x: { type: "u8" } } },
    });
    addSamples(history, 0, 200);
    history.add(sample(changed, "probe", { y: 5, x: 7 }, 200), changed.messages[0]);
    expect((await plot(history, 0, 1000)).values).toEqual([0, 100, 7]);
    expect((await plot(history, 0, 1000, 500, "y")).values).toEqual([null, null, 5]);
  });

  it("keeps to its budget, and still has every spike, every gap and the newest samples", async () => {
    const history = new History(200_000);
    const spikes = new Map([
      [12_300, 99],
      [4_000_100, -77],
    ]);
    const xAt = (ms: number) => spikes.get(ms) ?? Math.sin(ms);
    addSamples(history, 0, 2_000_000, xAt);
    addSamples(history, 2_600_000, 10_000_000, xAt);
    expect(history.sizeBytes).toBeLessThanOrEqual(200_000);

    const { timesMs, values } = await plot(history, 0, 10_000_000, 100);
    expect(values.length).toBeLessThanOrEqual(205);
    expect(timesMs).toEqual(timesMs.toSorted((a, b) => a - b));
    expect(Math.abs(timesMs[values.indexOf(99)] - 12_300)).toBeLessThan(200_000);
    expect(Math.abs(timesMs[values.indexOf(-77)] - 4_000_100)).toBeLessThan(200_000);
    expect(timesMs.filter((_, row) => values[row] === null).map((ms) => Math.round(ms / 100_000))).toEqual([
      23,
    ]);

    const recent = await plot(history, 9_990_000, 10_000_000);
    expect(recent.timesMs.length).toBeGreaterThanOrEqual(100);
    expect(recent.values).toEqual(recent.timesMs.map(xAt));
  });

  it("gives each value the time of its own sample, zoomed out and thinned", async () => {
    const history = new History(50_000);
    const xAt = (ms: number) => Math.sin(ms);
    addSamples(history, 0, 1_000_000, xAt);
    for (const toMs of [20_000, 1_000_000]) {
      const window = { fromMs: START_MS, toMs: START_MS + toMs, buckets: 100 };
      const { timesMs, values, offsetsMs } = await history.query("probe", ["x"], window);
      expect(values.x.length).toBeGreaterThan(2);
      expect(values.x).toEqual(timesMs.map((ms, row) => xAt(ms + offsetsMs.x[row] - START_MS)));
    }
  });

  it("forgets short gaps before a long one when there are too many to keep", async () => {
    const history = new History();
    for (let burst = 0; burst < 5000; burst++) {
      const atMs = burst * 1200 + (burst >= 10 ? 60_000 : 0);
      addSamples(history, atMs, atMs + 500);
    }
    const { timesMs, values } = await plot(history, 0, 80_000);
    const breaks = timesMs.filter((_, row) => values[row] === null);
    expect(breaks).toContain((11_200 + 72_000) / 2);
    expect(breaks.length).toBeLessThan(10);
  });
});
