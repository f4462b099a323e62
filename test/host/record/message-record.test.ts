import fc from "fast-check";
import { expect, it } from "vitest";
import { MessageField } from "../../../host/record/format.js";
import { GAVE_UP, writeJson } from "../../../host/record/json-bytes.js";
import { addressed, draftRecord, jsonBytesOf } from "../../../host/record/message-record.js";

const decimal = fc
  .tuple(fc.maxSafeInteger(), fc.integer({ min: 0, max: 15 }), fc.integer({ min: 0, max: 4 }))
  .map(([digits, dropped, places]) => Math.trunc(digits / 10 ** dropped) / 10 ** places);
const number = fc.oneof(decimal, fc.double(), fc.constantFrom(-0, 0.9995, 1e8, 1e21, 2 ** 43 - 0.001));
const word = fc.stringMatching(/^[\w /+=.-]{0,12}$/).filter((text) => text !== "constructor");
const scalar = fc.oneof(number, word, fc.boolean(), fc.constant(null));
const objectOf = (values) => fc.dictionary(word, values, { noNullPrototype: true });

it("writes what entries usually hold by itself, to the byte as JSON.stringify does", () => {
  const bytes = Buffer.alloc(65536);
  const usual = objectOf(fc.oneof(scalar, fc.constant(undefined), objectOf(fc.array(scalar))));
  fc.assert(
    fc.property(usual, (value) => {
      const end = writeJson(value, bytes, 3);
      expect(bytes.toString("utf8", 3, end)).toBe(JSON.stringify(value));
      expect(writeJson(value, bytes.subarray(0, end - 1), 3)).toBe(GAVE_UP);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

it("gives JSON.stringify's bytes for any value, and never writes over an earlier record", () => {
  const anything = fc.anything({
    withDate: true,
    withNullPrototype: true,
    withTypedArray: true,
    stringUnit: "binary",
  });
  const long = fc.nat(100_000).map((length) => "x".repeat(length));
  const values = fc.sample(fc.record({ value: fc.oneof(anything, scalar, long) }), {
    seed: 1,
    numRuns: 2000,
  });
  const records = values.map(draftRecord);
  for (const [index, value] of values.entries()) {
    expect(records[index].subarray(MessageField.DATA).equals(Buffer.from(JSON.stringify(value)))).toBe(true);
    expect(jsonBytesOf(value).equals(records[index].subarray(MessageField.DATA))).toBe(true);
  }
});

it("gives each recorder of one entry a record of its own", () => {
  const entry = { kind: "marker" };
  const records = [1, 2].map((channelId) => addressed(draftRecord(entry), channelId, 0, 0, 0));
  expect(records.map((record) => record.readUInt16LE(MessageField.CHANNEL))).toEqual([1, 2]);
});
