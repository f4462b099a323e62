import fc from "fast-check";
import { expect, test } from "vitest";
import { CatalogStore, readPiece } from "../../../host/messages/catalog-store.js";
import { catalogId } from "../../../host/messages/parse.js";
import { DEFINITIONS_TIMEOUT_MS, MAX_HELD_BYTES, MessageReceiver } from "../../../host/messages/receiver.js";
import { SampleClock } from "../../../host/messages/sample-clock.js";

const LIVE = 2;
const OLD = 1;
const defined = (scale) => JSON.stringify({ m: { kind: "telemetry", fields: { x: { type: "u8", scale } } } });
const [present, earlier] = [defined(1), defined(10)];

const idOf = (text) => Buffer.from(catalogId(text), "hex").reverse();
const sample = (text) => Uint8Array.of(0x80, ...idOf(text), 0, 0, 0, 0, 7);
const piece = (text, body = text) =>
  Uint8Array.of(0xbf, ...idOf(text), text.length, 0, 0, ...Buffer.from(body));
const greeting = (text) => Uint8Array.of(0xbf, ...idOf(text), text.length, 0, 255);

function open(known = []) {
  const seen = [];
  const clock = new SampleClock();
  clock.observe({ stream: LIVE, aircraftMs: 0, wallMs: 500 });
  const receiver = new MessageReceiver(new CatalogStore(known), clock, {
    onMessage: (each) => seen.push(each),
    onLoss: (report) => seen.push(report),
    onCatalog: (_, live) => seen.push({ kind: "catalog", live }),
    onProblem: (text) => seen.push({ kind: "problem", text }),
  });
  receiver.beginSession(LIVE);
  let index = 0;
  const gdp = (stream, payload) =>
    receiver.takeGdp({ payload, id: { stream, index: index++ }, receivedMs: 900 });
  return { receiver, seen, gdp, bulletin: (payload) => receiver.takeLivePiece(readPiece(payload)) };
}

test("an older boot's messages of the same shape are never read by the present definitions", () => {
  const { seen, gdp, bulletin } = open();
  bulletin(piece(present));
  gdp(OLD, sample(earlier));
  gdp(LIVE, sample(present));
  expect(seen).toMatchObject([
    { kind: "catalog", live: true },
    { kind: "raw", reason: `definitions ${catalogId(earlier)} have not arrived`, payload: sample(earlier) },
    { kind: "sample", values: { x: 7 }, timeMs: 500, placed: true },
  ]);
});

test.for(["its own stream", "an earlier run"])("an older boot is read by definitions from %s", (source) => {
  const { seen, gdp, bulletin } = open(source === "an earlier run" ? [earlier] : []);
  bulletin(piece(present));
  if (source === "its own stream") gdp(OLD, piece(earlier));
  gdp(OLD, sample(earlier));
  expect(seen.slice(-2)).toMatchObject([
    { kind: "catalog", live: false },
    { kind: "sample", values: { x: 70 }, timeMs: 900, placed: false },
  ]);
});

test("messages and losses wait for the definitions in their order", () => {
  const { receiver, seen, gdp, bulletin } = open();
  gdp(OLD, sample(present));
  receiver.takeLoss({ kind: "stream-ended", stream: OLD, nextIndex: 1 });
  gdp(LIVE, Uint8Array.of(1));
  bulletin(greeting(present));
  expect([receiver.holding, seen]).toEqual([true, []]);
  bulletin(piece(present));
  expect(seen.map(({ kind }) => kind)).toEqual(["catalog", "sample", "stream-ended", "raw"]);
  expect(receiver.holding).toBe(false);
});

test("the wait is bounded in time and in bytes", () => {
  const slow = open();
  slow.bulletin(greeting(present));
  slow.gdp(LIVE, sample(present));
  slow.receiver.elapse(DEFINITIONS_TIMEOUT_MS);
  expect(slow.seen).toMatchObject([{ kind: "raw" }]);

  const flooded = open();
  const count = Math.floor(MAX_HELD_BYTES / 1024) + 1;
  for (let sent = 0; sent < count; sent++) flooded.gdp(LIVE, new Uint8Array(1024).fill(0x80));
  expect(flooded.seen).toHaveLength(count);
});

test("definitions that fail their checksum are rejected", () => {
  const { receiver, seen, bulletin } = open();
  bulletin(piece(present, present.replace("1", "2")));
  expect([receiver.catalog, seen]).toMatchObject([
    undefined,
    [{ text: expect.stringContaining("checksum") }],
  ]);
});

test("any bytes come out once each, in order, and nothing throws", () => {
  const starts = [[], [...sample(present).subarray(0, 5)], [0xbf, ...idOf(earlier)]];
  const payload = fc
    .tuple(fc.constantFrom(...starts), fc.uint8Array({ minLength: 1 }))
    .map(([start, rest]) => Uint8Array.of(...start, ...rest));
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.constantFrom(OLD, LIVE), payload)), (messages) => {
      const { receiver, seen, gdp, bulletin } = open();
      bulletin(piece(present));
      for (const [stream, bytes] of messages) gdp(stream, bytes);
      receiver.elapse(DEFINITIONS_TIMEOUT_MS);
      expect(seen.slice(1).map((each) => each.payload)).toEqual(messages.map(([, bytes]) => bytes));
    }),
    { seed: 1 },
  );
});
