import fc from "fast-check";
import { expect, test } from "vitest";
import { parseCatalog } from "../../../host/messages/parse.js";

const withField = (field, kind = "telemetry") => JSON.stringify({ m: { kind, fields: { f: field } } });
const many = (count, kind) =>
  JSON.stringify(
    Object.fromEntries(Array.from({ length: count }, (_, n) => [`m${n}`, { kind, fields: {} }])),
  );

test("fills in defaults, and narrows a range to what its type holds", () => {
  const text = withField({ type: "i16", scale: 0.1, min: -5, max: 1e6, future: true }, "command");
  expect(parseCatalog(text).messages).toEqual([
    {
      ...{ name: "m", kind: "command", index: 0, hazardous: false, expiryMs: 5000 },
      fields: [{ name: "f", type: "i16", scale: 0.1, min: -5, max: 3276.7 }],
    },
  ]);
});

test("reads text in UTF-8 or in Latin-1", () => {
  const unitOf = (unit) => parseCatalog(withField({ type: "u8", unit })).messages[0].fields[0].unit;
  expect(["\xb0C", "\xc2\xb0C", "\xce\xa9"].map(unitOf)).toEqual(["°C", "°C", "Ω"]);
});

test.for([
  ["{", "are not JSON"],
  ["[]", "the definitions: expected an object"],
  [" ".repeat(8193), "over the limit of 8192"],
  ['{"__proto__":{"kind":"live","fields":{}}}', 'the name "__proto__" must be a letter'],
  ['{"m":{"kind":"live","fields":{"__proto__":{"type":"u8"}}}}', 'm.fields: the name "__proto__"'],
  ['{"constructor":{"kind":"live","fields":{}}}', "reserved by JavaScript"],
  ['{"m":{"kind":"live","fields":{"<b>":{"type":"u8"}}}}', 'the name "<b>"'],
  ['{"m":{"kind":"event","fields":{}}}', "m.kind"],
  ['{"m":{"kind":"live"}}', "m.fields: expected an object"],
  ['{"m":{"kind":"command","expiryMs":1e12,"fields":{}}}', "m.expiryMs"],
  [many(61, "telemetry"), "more than 60 entries"],
  [many(16, "control"), "more than 15 control messages"],
  [withField({ type: "u64" }), "m.f.type"],
  [withField({ type: "u8", scale: 0 }), "m.f.scale"],
  [withField({ type: "u8", min: 300 }), "m.f: no u8 lies from min to max"],
  [withField({ type: "u8", maxBytes: 300 }), "m.f: a field of type u8 takes no maxBytes"],
  [withField({ type: "u8", unit: "x".repeat(25) }), "m.f.unit"],
  [withField({ type: "enum", values: [] }), "m.f.values"],
  [withField({ type: "enum", values: ["a", "a"] }), "a value repeats"],
  [withField({ type: "bytes", maxBytes: 119 }, "live"), "m can be 1 bytes too long for a live message"],
])("rejects bad definitions, naming the fault: %#", ([text, fault]) => {
  expect(() => parseCatalog(text)).toThrow(fault);
});

test("any JSON in a field's place is taken or rejected by name, and never crashes the parser", () => {
  const keys = fc.constantFrom("type", "scale", "min", "max", "values", "maxBytes", "warn", "unit");
  const values = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.constantFrom("u8", "f32", "enum", "bytes", "bool"),
  );
  fc.assert(
    fc.property(fc.dictionary(keys, values), (field) => {
      try {
        parseCatalog(withField(field));
      } catch (error) {
        expect(error.message).toMatch(/^m[. ]/);
      }
    }),
    { seed: 1 },
  );
});
