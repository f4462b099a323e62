import {
  existsSync,
  linkSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import type { Entry } from "../../../host/entries/entry.js";
import { type ExportOptions, exportRecording } from "../../../host/export/export.js";
import { openRecording } from "../../../host/record/reader.js";
import { runCli, tempDir } from "../../support/cli.js";
import {
  catalogOf,
  definitions,
  exampleFlight,
  START_MS,
  sample,
  writeRecording,
} from "../../support/synthetic-flight.js";

const probe = (fields: object) => catalogOf({ probe: { kind: "telemetry", fields } });
const record = (entries: Iterable<Entry>) => writeRecording(join(tempDir(), "flight.mcap"), entries);

async function exportTo(path: string, options: Partial<ExportOptions> = {}) {
  const { output = join(tempDir(), "out") } = options;
  const recording = await openRecording(path);
  const result = await exportRecording(recording, { format: "csv", output, ...options }).finally(() =>
    recording.close(),
  );
  return { ...result, lines: readFileSync(output, "utf8").split(/\r?\n/).slice(0, -1) };
}

describe("CSV", () => {
  it("has a row a sample at its sample time, and a column for each field and unit of every layout", async () => {
    const before = probe({ height: { type: "i16", unit: "m" }, blob: { type: "bytes", maxBytes: 4 } });
    const after = probe({ height: { type: "i16", unit: "ft" }, on: { type: "bool" } });
    const { lines, undecoded } = await exportTo(
      await record([
        definitions(before),
        sample(before, "probe", { height: -3, blob: "+gE=" }, 250, 9000),
        { kind: "raw", direction: "down", timeMs: START_MS + 9000, base64: "AA==" },
        definitions(after, 9000),
        sample(after, "probe", { height: 10, on: true }, 9500),
        { ...sample(after, "probe", { height: null, on: false }, 9600), placed: false },
      ]),
    );
    expect(lines).toEqual([
      "\ufefftime,unix_s,message,probe.height (m),probe.blob,probe.height (ft),probe.on",
      "2026-06-01T10:00:00.250Z,1780308000.250,probe,-3,0xfa01,,",
      "2026-06-01T10:00:09.500Z,1780308009.500,probe,,,10,true",
      ",,probe,,,,false",
    ]);
    expect(undecoded).toBe(1);
  });

  it("gives each element of an array a column, no value an empty cell, and a marker a row", async () => {
    const catalog = probe({
      gyro: { type: "i16", count: 3, unit: "mrad/s", nullable: true },
      fix: { type: "bool", nullable: true },
    });
    const path = await record([
      definitions(catalog),
      sample(catalog, "probe", { gyro: [1, null, -3], fix: null }, 0),
      { kind: "marker", timeMs: START_MS + 900, text: "=stall", sampleMs: START_MS + 100 },
      sample(catalog, "probe", { gyro: [0, 0, 0], fix: false }, 1000),
    ]);
    expect((await exportTo(path)).lines.map((line) => line.replace(/^.*?,/, ""))).toEqual([
      "unix_s,message,probe.gyro[0] (mrad/s),probe.gyro[1] (mrad/s),probe.gyro[2] (mrad/s),probe.fix,marker",
      "1780308000.000,probe,1,,-3,,",
      "1780308000.100,marker,,,,,'=stall",
      "1780308001.000,probe,0,0,0,false,",
    ]);
    expect((await exportTo(path, { messages: ["probe"] })).lines[0]).toMatch(/probe\.fix$/);
  });

  it("keeps formulas, separators and terminal escapes as text, which JSON Lines keeps exactly", async () => {
    const cells = new Map([
      ["=1+1", "'=1+1"],
      ["+1", "'+1"],
      ["-1", "'-1"],
      [" @SUM(A1)", "' @SUM(A1)"],
      ["a;=1+1", `"a;'=1+1"`],
      ['a,"b"', '"a,""b"""'],
      ["\t=1\r\n=2", "\\u0009=1\\u000d\\u000a=2"],
      ["\x1b[2J\x9bé", "\\u001b[2J\\u009bé"],
    ]);
    const catalog = probe({ x: { type: "u8", unit: '",=1' }, note: { type: "string", maxBytes: 32 } });
    const samples = [...cells.keys()].map((note, index) => sample(catalog, "probe", { x: 0, note }, index));
    const path = await record([definitions(catalog), ...samples]);

    const [head, ...rows] = (await exportTo(path)).lines;
    expect(head).toContain(',"probe.x ("",=1)",');
    expect(rows.map((row) => row.split(",probe,0,")[1])).toEqual([...cells.values()]);
    const { lines } = await exportTo(path, { format: "jsonl" });
    expect(lines.slice(1).map((line) => JSON.parse(line))).toEqual(samples);
    expect(lines.join("")).not.toMatch(/\p{Cc}/u);
  });
});

describe("an export", () => {
  it("reports progress up to the whole, and can be stopped, leaving nothing", async () => {
    const path = await record(exampleFlight(400));
    const shares: number[] = [];
    expect((await exportTo(path, { onProgress: (share) => shares.push(share) })).records).toBe(4001 + 401);
    expect(shares.length).toBeGreaterThan(2);
    expect(shares.at(-1)).toBe(1);

    const stop = new AbortController();
    const options = { output: `${path}.csv`, signal: stop.signal, onProgress: () => stop.abort() };
    await expect(exportTo(path, options)).rejects.toThrow(/interrupted/);
    expect(readdirSync(dirname(path))).toEqual(["flight.mcap"]);
  });

  it.each([
    ["CSV looks for the aircraft's clock", { format: "csv" }],
    ["no entry is of use", { format: "gpx" }],
    ["what lies before the chosen part is read", { format: "csv", split: true, fromMs: START_MS + 1e9 }],
  ])("stops within a segment while %s", async (_, options) => {
    const text = "x".repeat(100_000);
    const events = Array.from({ length: 30 }, (_, at) => ({ kind: "event", timeMs: START_MS + at, text }));
    const path = await record([definitions(probe({ on: { type: "bool" } })), ...events]);
    const recording = await openRecording(path);
    onTestFinished(() => recording.close());
    const [stop, shares, batches] = [new AbortController(), [], recording.batches.bind(recording)];
    recording.batches = (query) =>
      batches({
        ...query,
        onProgress(share) {
          shares.push(share);
          stop.abort();
          query.onProgress(share);
        },
      });
    await expect(
      exportRecording(recording, { ...options, output: `${path}.out`, signal: stop.signal }),
    ).rejects.toThrow(`interrupted before ${path}.out was written`);
    expect(shares).toHaveLength(1);
    expect(shares[0]).toBeLessThan(1);
    expect(readdirSync(dirname(path))).toEqual(["flight.mcap"]);
  });

  it("never writes its input, under any name", async () => {
    const path = await record(exampleFlight(1));
    const bytes = readFileSync(path);
    symlinkSync(path, `${path}.soft`);
    linkSync(path, `${path}.hard`);
    for (const output of [path, `${path}.soft`, `${path}.hard`]) {
      await expect(exportTo(path, { output, overwrite: true })).rejects.toThrow(/the recording itself/);
    }
    expect(readFileSync(path)).toEqual(bytes);
  });

  it("replaces a file only when told to, and only with a whole export", async () => {
    const path = await record(exampleFlight(1));
    const output = `${path}.out`;
    writeFileSync(output, "mine");
    await expect(exportTo(path, { output })).rejects.toThrow(/exists; add --force/);
    await expect(exportTo(path, { output, overwrite: true, format: "tlog" })).rejects.toThrow(/no MAVLink/);
    expect(readFileSync(output, "utf8")).toBe("mine");
    expect((await exportTo(path, { output, overwrite: true })).records).toBe(13);
  });

  it("names a message that the recording lacks, and a folder that is not there", async () => {
    const path = await record(exampleFlight(1));
    await expect(exportTo(path, { messages: ["Power"] })).rejects.toThrow(
      /no message "Power"; it has flight, gps, power/,
    );
    await expect(exportTo(path, { output: `${path}.d/out` })).rejects.toThrow(/cannot write .*no such file/);
  });
});

describe("kiteline export", () => {
  it("writes what a cut recording holds beside it, and says that it was cut", async () => {
    const path = await record(exampleFlight(100));
    truncateSync(path, statSync(path).size >> 1);
    const { code, stdout, stderr } = await runCli(["export", path, "--json"]);
    const report = JSON.parse(stdout);
    expect([code, report.ending, report.output]).toEqual([0, "open", path.replace(".mcap", ".csv")]);
    expect(report.records).toBeGreaterThan(300);
    expect(readFileSync(report.output, "utf8").split("\r\n")).toHaveLength(report.records + 2);
    expect(stderr).toMatch(/cut short/);
  });

  it("pipes a chosen message and range, with nothing else on the standard output", async () => {
    const path = await record(exampleFlight(10));
    const args = ["--format", "jsonl", "--message", "power", "--from", "2", "--to", "4", "-o", "-"];
    const { stdout } = await runCli(["export", path, ...args]);
    const entries = stdout
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(entries.map(({ name, sampleMs }) => `${name} ${sampleMs - START_MS}`)).toEqual([
      "power 2000",
      "power 3000",
      "power 4000",
    ]);
  });

  it("says in one line that a file is no recording", async () => {
    const path = join(tempDir(), "notes.mcap");
    writeFileSync(path, "time,roll\n0,1\n");
    const { code, stderr } = await runCli(["export", path]);
    expect(code).toBe(1);
    expect(stderr).toMatch(/^kiteline: .*notes\.mcap is not .*\n$/);
    expect(existsSync(path.replace(".mcap", ".csv"))).toBe(false);
  });
});
