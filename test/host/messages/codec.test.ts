import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeSample, encodeMessage } from "../../../host/messages/codec.js";
import { jsonSchemaOf, parseFieldText, valuesToJson } from "../../../host/messages/json.js";
import { parseCatalog } from "../../../host/messages/parse.js";

const hex = (text) => new Uint8Array(Buffer.from(text.replaceAll(" ", ""), "hex"));

const catalog = parseCatalog(
  JSON.stringify({
    tune: {
      kind: "command",
      fields: {
        gain: { type: "f32", min: 0.7, max: 1.1 },
        trim: { type: "u8", scale: 2, max: 9 },
        count: { type: "u8" },
        on: { type: "bool" },
        mode: { type: "enum", values: ["a", "b"] },
        name: { type: "string", maxBytes: 3 },
        key: { type: "bytes", maxBytes: 2 },
      },
    },
  }),
);
const [tune] = catalog.messages;
const good = { gain: 1, trim: 2, count: 3, on: true, mode: "b", name: "é", key: Uint8Array.of(1, 255) };

const documented = parseCatalog(
  '{"air":{"kind":"telemetry","fields":{"note":{"type":"string","maxBytes":8},"temp":{"type":"i16","scale":0.1}}}}',
);
const SAMPLE = "80 9aa59b40 e8030000 85ff 02 6869";

test("decodes the sample in docs/internals/message-format.md", () => {
  expect(decodeSample(documented, hex(SAMPLE))).toMatchObject({
    aircraftMs: 1000,
    values: { note: "hi", temp: -12.3 },
  });
});

test("decodes nothing of another length or other definitions", () => {
  const sample = hex(SAMPLE);
  expect(() => decodeSample(documented, sample.subarray(0, 8))).toThrow("air is cut short");
  expect(() => decodeSample(documented, Uint8Array.of(...sample, 0))).toThrow("air has 15 bytes, not 14");
  expect(() => decodeSample(documented, sample.with(11, 9))).toThrow("air.note is out of range");
  expect(() => decodeSample(documented, sample.with(4, sample[4] ^ 1))).toThrow(
    "no telemetry of definitions",
  );
});

test("every f32 is shown by a decimal that is that very float", () => {
  const floats = parseCatalog('{"m":{"kind":"live","fields":{"x":{"type":"f32"}}}}');
  const shown = (x) => {
    const head = [0x80, ...hex(floats.id).reverse(), 0, 0, 0, 0];
    return decodeSample(floats, Uint8Array.of(...head, ...new Uint8Array(Float32Array.of(x).buffer))).values
      .x;
  };
  expect([0.1, -0].map(shown)).toEqual([0.1, 0]);
  fc.assert(
    fc.property(fc.float({ noNaN: true, noDefaultInfinity: true }), (x) => Math.fround(shown(x)) === x),
    { seed: 1 },
  );
});

test.for([
  [{ gain: 1.2 }, "tune.gain is 1.2, outside 0.7 to 1.1"],
  [{ gain: Number.NaN }, "tune.gain is NaN, outside"],
  [{ gain: "1" }, 'tune.gain must be a number, not "1"'],
  [{ gain: undefined }, "tune.gain must be a number, and is missing"],
  [{ count: 256 }, "tune.count is 256, outside 0 to 255"],
  [{ count: 1.5 }, "tune.count must be a whole number"],
  [{ on: 1 }, "tune.on must be true or false"],
  [{ mode: "c" }, "tune.mode must be one of a, b"],
  [{ name: "éé" }, "tune.name is 4 bytes long, over its limit of 3"],
  [{ key: "not base64" }, "tune.key must be a Uint8Array or base64"],
  [{ gian: 1 }, 'tune has no field "gian"; its fields: gain, trim'],
])("refuses to encode %o", ([change, fault]) => {
  expect(() => encodeMessage(catalog, tune, { ...good, ...change })).toThrow(fault);
});

test("rounding never carries a value over the edge of its range", () => {
  const sent = (change) => Buffer.from(encodeMessage(catalog, tune, { ...good, ...change }));
  expect(sent({ gain: 1.1 }).readFloatLE(5)).toBeLessThanOrEqual(1.1);
  expect(sent({ gain: 0.7 }).readFloatLE(5)).toBeGreaterThanOrEqual(0.7);
  expect(sent({ trim: 9 })[9] * 2).toBe(8);
});

test("values keep their meaning as JSON and as typed text", () => {
  const expected = encodeMessage(catalog, tune, good);
  expect(encodeMessage(catalog, tune, JSON.parse(JSON.stringify(valuesToJson(good))))).toEqual(expected);
  const typed = ["1", "2", "3", "on", "b", "é", "01FF"];
  expect(tune.fields.map((field, at) => parseFieldText(field, typed[at]))).toEqual(Object.values(good));
  for (const [at, text] of [
    [0, ""],
    [0, "1,5"],
    [3, "maybe"],
    [4, "c"],
    [6, "f"],
  ]) {
    expect(() => parseFieldText(tune.fields[at], text)).toThrow(`${tune.fields[at].name} must be`);
  }
  expect(jsonSchemaOf(tune).properties).toMatchObject({
    gain: { type: "number" },
    mode: { type: "string", enum: ["a", "b"] },
    key: { type: "string", contentEncoding: "base64" },
  });
});
