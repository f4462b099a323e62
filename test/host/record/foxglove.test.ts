import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Ajv } from "ajv";
import { describe, expect, it } from "vitest";
import { FOXGLOVE_CHANNELS } from "../../../host/record/foxglove.js";
import { FIXED_CHANNELS } from "../../../host/record/schemas.js";
import { tempDir } from "../../support/cli.js";
import { readEntries, streamMcap } from "../../support/recording.js";
import { fixAt, SURVEY } from "../../support/survey-flight.js";
import { catalogOf, definitions, START_MS, sample, writeRecording } from "../../support/synthetic-flight.js";

const { LocationFix, Log } = createRequire(import.meta.url)("@foxglove/schemas/jsonschema");
const line = { kind: "log", timeMs: START_MS + 3000, sampleMs: START_MS + 2500, text: "no sensor" };
const ENTRIES = [
  definitions(SURVEY),
  fixAt(0, 0, 0),
  fixAt(1250, 47.3977419, 8.5455938, 2000),
  { ...line, level: "error", source: "app.ts:12:5" },
  { ...line, level: "debug" },
];

describe("a recording's messages for Foxglove", () => {
  it("are valid by Foxglove's own schemas, and are no entries", async () => {
    const path = await writeRecording(join(tempDir(), "flight.mcap"), ENTRIES);
    const { derived: messages } = streamMcap(readFileSync(path));
    const valid = (schema) => {
      const found = messages.filter((message) => message.schema.title === schema.title);
      const ajv = new Ajv();
      for (const { entry, schema: own } of found) {
        expect(ajv.validate(schema, entry) && ajv.validate(own, entry), ajv.errorsText()).toBe(true);
        expect(Object.keys(schema.properties)).toEqual(expect.arrayContaining(Object.keys(entry)));
      }
      return found.map(({ entry }) => entry);
    };
    const sec = START_MS / 1000;
    expect(valid(LocationFix)).toMatchObject([
      {
        timestamp: { sec: sec + 1, nsec: 250e6 },
        latitude: 47.3977419,
        longitude: 8.5455938,
        altitude: 488.5,
        heading: 1.5708,
      },
    ]);
    expect(valid(Log)).toMatchObject([
      { timestamp: { sec: sec + 2, nsec: 500e6 }, level: 4, message: "no sensor", file: "app.ts", line: 12 },
      { level: 1, file: "", line: 0 },
    ]);
    expect(await readEntries(path)).toEqual(ENTRIES);
  });

  it("come with schemas that give every field one type, as Lichtblick's parser demands, nullable or not", async () => {
    const kinds = { u8: {}, f32: {}, bool: {}, enum: { values: ["a"] } };
    const fields = Object.fromEntries(
      Object.entries(kinds).flatMap(([type, more]) => [
        [`${type}One`, { type, ...more, nullable: true }],
        [`${type}Two`, { type, ...more, nullable: true, count: 2 }],
      ]),
    );
    const catalog = catalogOf({ probe: { kind: "telemetry", fields } });
    const values = Object.fromEntries(
      Object.keys(fields).map((name) => [name, fields[name].count ? [null, null] : null]),
    );
    const entries = [definitions(catalog), sample(catalog, "probe", values, 0)];
    const [, probe] = streamMcap(
      readFileSync(await writeRecording(join(tempDir(), "a.mcap"), entries)),
    ).messages;
    const typesIn = ({ type, items, properties = {} }) =>
      type === "object"
        ? Object.values(properties).flatMap(typesIn)
        : items?.type === "object"
          ? typesIn(items)
          : [(items ?? { type }).type];
    const schemas = [probe, ...Object.values(FIXED_CHANNELS), ...Object.values(FOXGLOVE_CHANNELS)];
    const types = new Set(schemas.flatMap(({ schema }) => typesIn(schema)));
    expect([...types].sort()).toEqual(["boolean", "integer", "number", "string"]);
    expect(new Ajv({ strict: false }).validate(probe.schema, probe.entry)).toBe(true);
  });

  it("go by the names that Foxglove's panels look for", () => {
    expect(Object.values(FOXGLOVE_CHANNELS).map(({ schemaName }) => schemaName)).toEqual([
      LocationFix.title,
      Log.title,
    ]);
  });
});
