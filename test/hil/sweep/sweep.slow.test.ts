import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { afterAll, describe, expect, it, vi } from "vitest";
import { registerSweep } from "../../../hil/sweep/command.js";
import { goBackNFormula, stopAndWaitFormula } from "../../../hil/sweep/formulas.js";
import { measure } from "../../../hil/sweep/measure.js";
import { PROTOCOLS } from "../../../hil/sweep/protocols.js";
import { answerMs, settingOf } from "../../../hil/sweep/setting.js";
import { agreementOf } from "../../../hil/sweep/study.js";

const FRAME_MS = (1000 * (128 + 8)) / 5760;
const LINE_BYTES_PER_SECOND = (1000 * 128) / FRAME_MS;

describe("the formulas", () => {
  it("are the textbook's when the time-out is the round trip", () => {
    const p = 0.1;
    const setting = settingOf({ dataLoss: p, timeoutMs: answerMs(settingOf()) + 1e-9 });
    const a = answerMs(setting) / FRAME_MS / 2;
    expect(stopAndWaitFormula(setting).bytesPerSecond).toBeCloseTo(
      (LINE_BYTES_PER_SECOND * (1 - p)) / (1 + 2 * a),
    );
    expect(goBackNFormula(setting).bytesPerSecond).toBeCloseTo(
      (LINE_BYTES_PER_SECOND * (1 - p)) / (1 + 2 * a * p),
    );
  });

  it("say nothing where their assumptions fail", () => {
    expect(stopAndWaitFormula(settingOf({ timeoutMs: 50 }))).toBeUndefined();
    expect(goBackNFormula(settingOf({ ackLoss: 0.1 }))).toBeUndefined();
    expect(goBackNFormula(settingOf({ window: 3 }))).toBeUndefined();
  });

  it("disagree with a point that is 6% off", () => {
    const point = (bytesPerSecond, formulaBytesPerSecond) => ({ bytesPerSecond, formulaBytesPerSecond });
    expect(agreementOf([point(104, 100), point(1, undefined)])).toMatchObject({ compared: 1, agrees: true });
    expect(agreementOf([point(104, 100), point(94, 100)]).agrees).toBe(false);
  });
});

describe("a measurement", () => {
  it("finds a window's rate and one cycle of delay on a clean line", () => {
    const setting = settingOf({ window: 2, dataLoss: 0 });
    const cycleMs = FRAME_MS + answerMs(setting);
    const { bytesPerSecond, ackDelayMs } = measure(PROTOCOLS["go-back-n"], setting, 100, 1);
    expect(ackDelayMs / cycleMs).toBeCloseTo(1, 1);
    expect(bytesPerSecond / ((2 * 128 * 1000) / cycleMs)).toBeCloseTo(1, 1);
  });

  // `measure` throws on a message out of order, and on a stall. 300 messages wrap the timed window.
  it.each(Object.keys(PROTOCOLS))("carries %s through loss both ways", (name) => {
    const setting = settingOf({ packetBytes: 32, dataLoss: 0.15, ackLoss: 0.15 });
    const { messages, bytesPerSecond, ackDelayMs } = measure(PROTOCOLS[name], setting, 300, 2);
    expect(messages).toBeGreaterThanOrEqual(300);
    expect(bytesPerSecond).toBeLessThan(5760);
    expect(ackDelayMs).toBeGreaterThan(setting.roundTripMs);
  });
});

describe("kiteline hil sweep", () => {
  const folder = mkdtempSync(join(tmpdir(), "kiteline-sweep-"));
  afterAll(() => rmSync(folder, { recursive: true }));

  function sweep(...args) {
    const hil = new Command();
    registerSweep(hil, { integerOption: () => Number });
    const log = vi.spyOn(console, "log").mockImplementation(() => {});
    try {
      hil.parse(["sweep", ...args], { from: "user" });
      return log.mock.calls.join("\n");
    } finally {
      log.mockRestore();
    }
  }

  it("writes the same points as JSON, CSV and a plot", () => {
    const choice = "--axis window --protocol go-back-n tel --loss 0 --messages 200 --json".split(" ");
    const { points, formulas } = JSON.parse(sweep(...choice, "--out", folder));
    expect(formulas).toMatchObject({ compared: 6, agrees: true });
    const [header, ...rows] = readFileSync(join(folder, "sweep.csv"), "utf8").trim().split("\n");
    const column = header.split(",").indexOf("bytes_per_second");
    expect(rows.map((row) => row.split(",")[column])).toEqual(
      points.map((point) => point.bytesPerSecond.toFixed(1)),
    );
    const plot = readFileSync(join(folder, "window.svg"), "utf8");
    // Paths of more than two points: the legend's samples have two.
    expect(plot.match(/<path d="M[^"L]*L[^"L]*L/g)).toHaveLength(4);
    expect(plot).not.toMatch(/NaN|undefined|Infinity/);
  });

  it("names the cure when it cannot write", () => {
    writeFileSync(join(folder, "file"), "");
    expect(() => sweep("--out", join(folder, "file"))).toThrow(/Cannot make the folder .* --out/);
  });
});
