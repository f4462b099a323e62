import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { describe, expect, it } from "vitest";
import { exportRecording } from "../../../host/export/export.js";
import { openRecording } from "../../../host/record/reader.js";
import { released } from "../../release/fixtures.js";
import { runCli, tempDir } from "../../support/cli.js";
import { readEntries } from "../../support/recording.js";
import { catalogOf, definitions, START_MS, sample, writeRecording } from "../../support/synthetic-flight.js";

const duck = await (
  await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" })
).connect();
const query = async (sql) => (await duck.runAndReadAll(sql)).getRowObjectsJS();
const plain = (value) =>
  typeof value === "bigint"
    ? Number(value)
    : value instanceof Uint8Array
      ? Buffer.from(value).toString("base64")
      : value;

async function readParquet(path) {
  const rows = await query(`select * replace (epoch_us(time) as time) from '${path}'`);
  return rows.map((row) =>
    Object.fromEntries(Object.entries(row).map(([name, value]) => [name, plain(value)])),
  );
}

async function exportTo(path, options) {
  const { output = join(tempDir(), "tables") } = options;
  const recording = await openRecording(path);
  const result = await exportRecording(recording, { output, ...options }).finally(() => recording.close());
  return { ...result, output };
}

const linesOf = (path) => readFileSync(path, "utf8").split("\r\n").slice(0, -1);
const at = (ms, entry) => ({ ...entry, timeMs: START_MS + ms });
const GLIDER = catalogOf({
  probe: {
    kind: "telemetry",
    fields: {
      count: { type: "u32" },
      volts: { type: "u16", scale: 0.01, unit: "V" },
      gyro: { type: "i16", count: 2, unit: "mrad/s", nullable: true },
      time: { type: "f64" },
      armed: { type: "bool", nullable: true },
      mode: { type: "enum", values: ["glide", "höhe"] },
      blob: { type: "bytes", maxBytes: 4 },
    },
  },
  aux: { kind: "control", fields: { roll: { type: "i16", scale: 0.001 } } },
  doublet: {
    kind: "command",
    fields: { amplitude: { type: "u8", unit: "deg" } },
    reply: { peak: { type: "f32", unit: "deg/s" } },
  },
  tuning: {
    kind: "parameters",
    fields: { gain: { type: "f32", default: 1 }, trim: { type: "i8", default: 0 } },
  },
});
const PROBE = {
  count: 2 ** 32 - 1,
  volts: 12.29,
  gyro: [-3, null],
  time: 1e-300,
  armed: null,
  mode: "höhe",
  blob: "+gE=",
};
const TEST_FLIGHT = [
  at(0, { kind: "aircraft", aircraft: { name: "glider" } }),
  definitions(GLIDER),
  at(10, { kind: "parameters", values: { gain: 1, trim: 0 } }),
  { ...sample(GLIDER, "probe", PROBE, 250.125, 300), id: { stream: 9, index: 0 }, aircraftMs: 1500 },
  at(400, { kind: "control", name: "aux", values: { roll: -0.25 } }),
  at(500, { kind: "command", commandId: 1, name: "set gain", values: { gain: 2.5 } }),
  at(600, { kind: "outcome", commandId: 1, name: "set gain", outcome: "done", elapsedMs: 100 }),
  at(600, { kind: "parameters", values: { gain: 2.5, trim: 0 } }),
  at(700, { kind: "parameters", values: { gain: 2.5, trim: 0 } }),
  at(1000, { kind: "command", commandId: 2, name: "doublet", values: { amplitude: 5 } }),
  at(1100, { kind: "command", commandId: 3, name: "doublet", values: { amplitude: 50 } }),
  at(1200, { kind: "outcome", commandId: 2, name: "doublet", outcome: "done", reply: { peak: 31.5 } }),
  at(1300, { kind: "outcome", commandId: 3, name: "doublet", outcome: "refused", reason: "=too much" }),
  at(1400, { kind: "marker", text: "stall", sampleMs: START_MS + 1350 }),
  at(1500, { kind: "command", commandId: 4, name: "doublet", values: { amplitude: 1 } }),
];
const record = (entries: Iterable<object> = TEST_FLIGHT) =>
  writeRecording(join(tempDir(), "flight.mcap"), entries);

describe("Parquet, as DuckDB reads it", () => {
  it("has a table for each message, with types and units", async () => {
    const { output } = await exportTo(await record(), { format: "parquet" });
    const table = (name) => readParquet(join(output, `${name}.parquet`));
    const { gyro, time, ...others } = PROBE;
    expect(await table("probe")).toEqual([
      {
        ...{ time: START_MS * 1000 + 250_125, aircraft_s: 1.5, stream: 9, aircraft: "glider" },
        ...{ ...others, "gyro[0]": -3, "gyro[1]": null, time_: time },
      },
    ]);
    const probe = `'${join(output, "probe.parquet")}'`;
    expect((await query(`describe select * from ${probe}`)).map((column) => column.column_type).join()).toBe(
      "TIMESTAMP WITH TIME ZONE,DOUBLE,BIGINT,VARCHAR,BIGINT,DOUBLE,BIGINT,BIGINT,DOUBLE,BOOLEAN,VARCHAR,BLOB",
    );
    const [{ units }] = await query(`select decode(value) as units from parquet_kv_metadata(${probe})`);
    expect(JSON.parse(`${units}`)).toEqual({
      aircraft_s: "s",
      volts: "V",
      "gyro[0]": "mrad/s",
      "gyro[1]": "mrad/s",
    });
    expect(await table("aux_")).toMatchObject([{ time: (START_MS + 400) * 1000, roll: -0.25 }]);
    expect(await table("doublet")).toMatchObject([
      { time: (START_MS + 1000) * 1000, amplitude: 5, outcome: "done", reply_peak: 31.5 },
      { amplitude: 50, outcome: "refused", reason: "=too much", reply_peak: null },
      { amplitude: 1, outcome: null },
    ]);
    expect(await table("tuning")).toMatchObject([{ gain: 1 }, { gain: 2.5, trim: 0 }]);
    expect(await table("set-parameter")).toMatchObject([
      { name: "gain", value: "2.5", outcome: "done", elapsed: 100 },
    ]);
    expect(await table("marker")).toMatchObject([{ time: (START_MS + 1350) * 1000, text: "stall" }]);
  });

  it.each(["closed", "bridge", "second/closed", "second/killed"])(
    "has every value of the released %s",
    async (name) => {
      const entries = (await readEntries(released(`${name}.mcap`))).filter(({ kind }) =>
        /^(telemetry|control)$/.test(kind),
      );
      const { output } = await exportTo(released(`${name}.mcap`), { format: "parquet" });
      expect(entries.length).toBeGreaterThan(10);
      for (const message of new Set(entries.map((entry) => entry.name))) {
        const expected = entries
          .filter((entry) => entry.name === message)
          .map(({ values, timeMs, sampleMs = timeMs }) => ({
            time: Math.round(sampleMs * 1000),
            ...Object.fromEntries(
              Object.entries(values).flatMap(([field, value]) =>
                Array.isArray(value)
                  ? value.map((each, index) => [`${field}[${index}]`, each])
                  : [[field, value]],
              ),
            ),
          }));
        expect(await readParquet(join(output, `${message}.parquet`))).toMatchObject(expected);
      }
    },
  );

  it("keeps a reflashed field's values, in a wider type or under each unit", async () => {
    const probe = (fields) => catalogOf({ probe: { kind: "telemetry", fields } });
    const before = probe({
      height: { type: "i16", unit: "m" },
      gear: { type: "bool" },
      rpm: { type: "u16" },
    });
    const after = probe({ height: { type: "i16", unit: "ft" }, gear: { type: "u8" }, rpm: { type: "f32" } });
    const path = await record([
      ...[definitions(before), sample(before, "probe", { height: 3, gear: true, rpm: 7 }, 0)],
      ...[
        definitions(after, 1),
        { ...sample(after, "probe", { height: 10, gear: 2, rpm: 0.5 }, 1), placed: false },
      ],
    ]);
    const { output } = await exportTo(path, { format: "parquet", output: join(tempDir(), "probe.parquet") });
    expect(await readParquet(output)).toMatchObject([
      { "height (m)": 3, "height (ft)": null, gear: "true", rpm: 7 },
      { "height (m)": null, "height (ft)": 10, gear: "2", rpm: 0.5, time: null },
    ]);
  });

  it("is written a row group at a time, and not at all if that is interrupted", async () => {
    const catalog = catalogOf({ wide: { kind: "telemetry", fields: { each: { type: "u32", count: 60 } } } });
    const samples = Array.from({ length: 15_000 }, (_, index) =>
      sample(catalog, "wide", { each: new Array(60).fill(index) }, index),
    );
    const path = await record([definitions(catalog), ...samples]);
    const { output } = await exportTo(path, { format: "parquet" });
    const file = `'${join(output, "wide.parquet")}'`;
    const [{ groups }] = await query(`select num_row_groups as groups from parquet_file_metadata(${file})`);
    expect(groups).toBeGreaterThan(1);
    // DuckDB keeps a file's order in a plain select, but not in an aggregate.
    const rows = await query(`select "each[59]"::int as last from ${file}`);
    expect(rows.map(({ last }) => last)).toEqual([...samples.keys()]);

    const [stop, stopped] = [new AbortController(), join(tempDir(), "tables")];
    const onProgress = (share) => share > 0.5 && stop.abort();
    await expect(
      exportTo(path, { format: "parquet", output: stopped, signal: stop.signal, onProgress }),
    ).rejects.toThrow("interrupted");
    expect(existsSync(stopped)).toBe(false);
  });
});

describe("CSV", () => {
  it("splits into a file for each message, and a range keeps the outcomes that came after it", async () => {
    const range = { fromMs: START_MS + 650, toMs: START_MS + 1150 };
    const { output } = await exportTo(await record(), { format: "csv", split: true, ...range });
    expect(readdirSync(output)).toEqual(["doublet.csv"]);
    expect(linesOf(join(output, "doublet.csv"))).toEqual([
      "\ufefftime,unix_s,aircraft_s,stream,aircraft,amplitude (deg),outcome,reason,elapsed (ms),reply.peak (deg/s)",
      "2026-06-01T10:00:01.000Z,1780308001.000,,,glider,5,done,,,31.5",
      "2026-06-01T10:00:01.100Z,1780308001.100,,,glider,50,refused,'=too much,,",
    ]);
  });

  it.each([
    [{}, "probe marker"],
    [{ messages: ["aux", "tuning"] }, "tuning aux tuning"],
    [{ all: true }, "tuning probe aux set-parameter tuning doublet doublet marker doublet"],
  ])("in one file has sticks, commands and parameters only when asked: %j", async (options, names) => {
    const { output } = await exportTo(await record(), { format: "csv", ...options });
    expect(
      linesOf(output)
        .slice(1)
        .map((line) => line.split(",")[2])
        .join(" "),
    ).toBe(names);
  });
});

it("the command writes a folder beside the recording, and replaces tables only with --force, and nothing else", async () => {
  const path = await record();
  const folder = path.replace(".mcap", "-parquet");
  const run = (...args) => runCli(["export", path, ...args]);
  expect((await run("--format", "parquet")).stdout).toMatch(
    /Wrote 9 records .* to 6 files in .*flight-parquet/,
  );
  writeFileSync(join(folder, "notes.txt"), "wind");
  expect((await run("--format", "parquet")).stderr).toMatch(/exists; add --force/);
  expect((await run("--format", "parquet", "--force")).code).toBe(0);
  expect(readdirSync(folder)).toHaveLength(7);
  expect((await run("-o", `${path}.parquet`)).stderr).toMatch(/give --output a folder/);
  expect((await run("--split", "--format", "gpx")).stderr).toMatch(/--split is for CSV/);
});
