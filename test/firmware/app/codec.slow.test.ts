import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { findInterpreter } from "../../../hil/board/interpreter.js";
import { decodeSample, encodeMessage } from "../../../host/messages/codec.js";
import { parseCatalog } from "../../../host/messages/parse.js";
import { startBoard } from "../../support/board.js";
import { until } from "../../support/cli.js";
import { bundleApp } from "../../support/typed-flight.js";

const fields = {
  u8: { type: "u8" },
  i8: { type: "i8" },
  u16: { type: "u16" },
  i16: { type: "i16" },
  u32: { type: "u32" },
  i32: { type: "i32" },
  roll: { type: "i16", scale: 0.01 },
  gain: { type: "u8", scale: 0.1, max: 0.3 },
  latitude: { type: "i32", scale: 1e-7, min: -90, max: 90 },
  coarse: { type: "i8", scale: 2.5 },
  f32: { type: "f32" },
  f64: { type: "f64" },
  armed: { type: "bool" },
  mode: { type: "enum", values: ["idle", "manual", "auto"] },
  note: { type: "string", maxBytes: 8 },
  blob: { type: "bytes", maxBytes: 300 },
  gyro: { type: "i16", scale: 0.5, count: 3, nullable: true },
  fix: { type: "f32", nullable: true },
  label: { type: "string", maxBytes: 4, nullable: true },
  gears: { type: "enum", values: ["a", "b", "c", "d", "e", "f", "g"], count: 2 },
  flags: { type: "bool", count: 5, nullable: true },
};
const definitions = { down: { kind: "telemetry", fields }, up: { kind: "command", fields } };
const catalog = parseCatalog(JSON.stringify(definitions));
const [, up] = catalog.messages;

const everyByte = Uint8Array.from({ length: 256 }, (_, byte) => byte);
const least = {
  ...{ u8: 0, i8: -128, u16: 0, i16: -32768, u32: 0, i32: -2147483648 },
  ...{ roll: -327.68, gain: 0, latitude: -90, coarse: -320, f32: -3e38, f64: -1e300 },
  ...{ armed: false, mode: "idle", note: "", blob: new Uint8Array() },
  ...{ gyro: [null, null, null], fix: null, label: null, gears: ["a", "a"], flags: Array(5).fill(null) },
};
const most = {
  ...{ u8: 255, i8: 127, u16: 65535, i16: 32767, u32: 4294967295, i32: 2147483647 },
  ...{ roll: 327.67, gain: 0.3, latitude: 90, coarse: 317.5, f32: 3e38, f64: 1e300 },
  ...{ armed: true, mode: "auto", note: "12345678", blob: everyByte },
  ...{
    gyro: [-1.5, 0, 16383.5],
    fix: 0,
    label: "",
    gears: ["g", "b"],
    flags: [true, false, true, false, true],
  },
};
const counts = (min, max, per = 1) => fc.integer({ min, max }).map((count) => count / per);
const several = (one, count) => fc.array(one, { minLength: count, maxLength: count });
const anyValues = fc.record({
  ...{ u8: counts(0, 255), i8: counts(-128, 127), u16: counts(0, 65535), i16: counts(-32768, 32767) },
  ...{ u32: counts(0, 2 ** 32 - 1), i32: counts(-(2 ** 31), 2 ** 31 - 1) },
  ...{ roll: counts(-32768, 32767, 100), gain: counts(0, 3, 10), latitude: counts(-9e8, 9e8, 1e7) },
  ...{
    coarse: counts(-128, 127).map((count) => count * 2.5),
    f32: counts(-9999, 9999, 8),
    f64: counts(-1e9, 1e9, 64),
  },
  ...{ armed: fc.boolean(), mode: fc.constantFrom(...fields.mode.values) },
  ...{ note: fc.string({ maxLength: 8 }), blob: fc.uint8Array({ maxLength: 300 }) },
  ...{ gyro: several(fc.option(counts(-99, 99, 2)), 3), fix: fc.option(counts(-99, 99, 4)) },
  ...{ label: fc.option(fc.string({ maxLength: 4 })), flags: several(fc.option(fc.boolean()), 5) },
  gears: several(fc.constantFrom(...fields.gears.values), 2),
});
const cases = [least, most, ...fc.sample(anyValues, { seed: 1, numRuns: 20 })];

const base64 = (bytes) => Buffer.from(bytes).toString("base64");
/** Espruino reads decimals inexactly, so the double goes as its bytes. */
const literal = ({ blob, f64, ...rest }) =>
  `Object.assign(${JSON.stringify(rest)}, { blob: atob("${base64(blob)}"),
    f64: new Float64Array(E.toArrayBuffer(atob("${base64(Float64Array.of(f64).buffer)}")))[0] })`;

const source = `
  import { loadMessages } from "../app/messages.js";
  const definitions = ${JSON.stringify(definitions)};
  const fail = (text, value) => { throw new Error(text + ": " + value); };
  const link = { now: () => 4294967296 + 1234.7, sendGdp: (payload) => { print("sent " + btoa(payload)); return true; } };
  const sendersOf = (messages) => messages.senders_(link, { room: [1] }, fail);
  // Espruino spells 1e-7 its own way, which would give the definitions another id.
  const crc32 = E.CRC32;
  E.CRC32 = () => 0x${catalog.id};
  const messages = loadMessages(definitions, {});
  E.CRC32 = crc32;
  const turn = { kind: "telemetry", fields: { yaw: { type: "f32", min: -Math.PI, max: Math.PI } } };
  const sendTurn = sendersOf(loadMessages({ turn }, {})).turn;
  globalThis.send = sendersOf(messages).down;
  globalThis.turn = (yaw) => sendTurn({ yaw });
  globalThis.decode = (payload) => (messages.commands_({ commands: {} }, payload, fail) || [])[1];
  globalThis.show = (values) => print(values && JSON.stringify(Object.assign(values, { blob: btoa(values.blob) })));`;

/** Runs each statement on a board, and gives the lines printed. */
async function run(kind, statements) {
  const lines = [];
  const bundle = await bundleApp(source);
  const code = kind === "espruino" ? bundle.image : bundle.code;
  const board = await startBoard({ kind, code, onRadio() {}, onConsole: (line) => lines.push(line) });
  try {
    for (const [index, statement] of statements.entries()) {
      board.evaluate(`try { ${statement} } catch (error) { print(error.message); } print("end ${index}");`);
      await until(() => lines.includes(`end ${index}`));
    }
  } finally {
    await board.stop();
  }
  return lines.filter((line) => !line.startsWith("end "));
}

const sampleOf = (line) => decodeSample(catalog, new Uint8Array(Buffer.from(line.slice(5), "base64")));
const sendWith = (changes) => `send(Object.assign(${literal(least)}, {${changes}}));`;
const decodeOn = (payload) => `show(decode(atob("${base64(payload)}")));`;

describe.for(["stand-in", "espruino"])("the board's codec, on the %s", (kind) => {
  const onBoard = (name, body) =>
    test(name, (context) => {
      context.skip(kind === "espruino" && !findInterpreter(), "espruino-linux is not installed");
      return body();
    });

  onBoard("writes what the ground reads, to the edges of every type", async () => {
    const lines = await run(
      kind,
      cases.map((values) => `send(${literal(values)});`),
    );
    expect(lines.map((line) => sampleOf(line).values)).toEqual(cases);
    expect(sampleOf(lines[0]).aircraftMs).toBe(1234);
  });

  onBoard("sends null, undefined and NaN as no value, for a whole array too", async () => {
    const lines = await run(kind, [
      sendWith("gyro: [NaN, undefined, 1], fix: NaN, label: undefined, flags: undefined"),
      sendWith("gyro: null, fix: undefined"),
      sendWith("gyro: new Int16Array([1, 2, 3])"),
    ]);
    expect(lines.map((line) => sampleOf(line).values)).toEqual([
      { ...least, gyro: [null, null, 1] },
      least,
      { ...least, gyro: [1, 2, 3] },
    ]);
  });

  onBoard("rounds to the nearest count on both sides of zero", async () => {
    const lines = await run(
      kind,
      [0.014, 0.016, -0.014, -0.016, -0.004].map((roll) => sendWith(`roll: ${roll}`)),
    );
    expect(lines.map((line) => sampleOf(line).values.roll)).toEqual([0.01, 0.02, -0.01, -0.02, 0]);
  });

  onBoard("takes a value at an edge that the board cannot print exactly", async () => {
    const lines = await run(kind, ["turn(Math.PI); turn(-Math.PI); turn(3.1416);"]);
    expect(lines.map((line) => line.slice(0, 4))).toEqual(["sent", "sent", "turn"]);
  });

  onBoard("names a value that is out of range, and sends nothing", async () => {
    const faults = {
      "u8: 256": "down.u8 is outside 0 to 255: 256",
      "i8: 127.5": "down.i8 is outside -128 to 127: 127.5",
      "u16: -1": "down.u16 is outside 0 to 65535: -1",
      "u32: 4294967296": "down.u32 is outside 0 to 4294967295: 4294967296",
      "latitude: 90.5": "down.latitude is outside -90 to 90: 90.5",
      "i16: NaN": "down.i16 is outside -32768 to 32767: NaN",
      "i8: undefined": "down.i8 is outside -128 to 127: undefined",
      "f32: NaN": "down.f32 is outside -3.4e+38 to 3.4e+38: NaN",
      "f32: -Infinity": "down.f32 is outside -3.4e+38 to 3.4e+38: -Infinity",
      "mode: 'hover'": "down.mode is none of its values: hover",
      "gyro: [0, 1e5, 0]": "down.gyro[1] is outside -16384 to 16383.5: 100000",
      "fix: 4e38": "down.fix is outside -3.4e+38 to 3.4e+38: 4e+38",
      "gears: ['a']": "down.gears[1] is none of its values: undefined",
      "note: '123456789'": "down.note.length is outside 0 to 8: 9",
    };
    expect(await run(kind, Object.keys(faults).map(sendWith))).toEqual(Object.values(faults));
  });

  onBoard("reads what the ground writes", async () => {
    const lines = await run(
      kind,
      cases.map((values) => decodeOn(encodeMessage(catalog, up, values))),
    );
    const near = (value) =>
      typeof value === "number" && Math.abs(value) < 1e30 ? expect.closeTo(value, 8) : value;
    cases.forEach(({ blob, f32, f64, ...rest }, index) => {
      const read = JSON.parse(lines[index]);
      const expected = Object.fromEntries(Object.entries(rest).map(([name, value]) => [name, near(value)]));
      expect(read).toMatchObject({ ...expected, blob: base64(blob) });
      expect(Math.abs(read.f32 - f32)).toBeLessThanOrEqual(Math.abs(f32) * 1e-7);
      expect(Math.abs(read.f64 - f64)).toBeLessThanOrEqual(Math.abs(f64) * 1e-10);
    });
  });

  onBoard(
    "takes no payload of another length or other definitions, and checks a command's ranges",
    async () => {
      const good = encodeMessage(catalog, up, least);
      const lax = parseCatalog(catalog.text.replaceAll('"max":0.3', '"max":0.4'));
      const lines = await run(kind, [
        decodeOn(good.subarray(0, -1)),
        decodeOn([...good, 0]),
        decodeOn(good.with(2, good[2] ^ 1)),
        decodeOn(encodeMessage(catalog, lax.messages[1], { ...least, gain: 0.4 })),
      ]);
      expect(lines).toEqual(["undefined", "undefined", "undefined", "up.gain is outside 0 to 0.3: 0.4"]);
    },
  );
});
