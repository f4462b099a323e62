import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { joinPacker, lendSender, loadPackKernel, valueNamed } from "../../../firmware/app/packer.js";
import { addLineKernel } from "../../../firmware/kernels/line.js";
import { fromBinary } from "../../../hil/board/board.js";
import { dataFunctions } from "../../../hil/board/builtins.js";
import { seededRandom } from "../../../hil/random.js";
import { isPacked, packingOf } from "../../../host/build/messages/packed.js";
import { decodeSample } from "../../../host/messages/codec.js";
import { parseCatalog } from "../../../host/messages/parse.js";
import { Unpacker } from "../../../host/messages/unpacker.js";
import { createOutbox } from "../../../shared/gdp/outbox.js";
import { formsOf, generate } from "../../../shared/messages/generate.js";
import { answerOf, createPacker } from "../../../shared/messages/packing.js";
import { v8Platform } from "../../../shared/v8-platform.js";
import { canRunKernels, KERNEL_SKIP_NOTE, unloadKernels } from "../../support/kernel.js";

vi.mock("../../../firmware/kernels/load.js", () => import("../../support/kernel.js"));

/** Espruino's `set` takes a string. */
class BoardBytes extends Uint8Array {
  set(bytes, at?) {
    super.set(typeof bytes === "string" ? fromBinary(bytes) : bytes, at);
  }
}

/** The build's own senders for some definitions, with the kernel, its twin, or a kernel that failed its check. */
function open(definitions, by: "kernel" | "twin" | "plain", sendGdp?) {
  const catalog = parseCatalog(JSON.stringify(definitions));
  const id = Buffer.from(catalog.id, "hex").reverse().toString("latin1");
  const forms = formsOf(definitions, id);
  const packers = { kernel: by !== "twin", twin: by === "twin" };
  const source = generate(
    forms,
    packingOf(
      forms.filter((form) => isPacked(form, true)),
      id,
      packers,
    ),
  ).senders_;
  const helpers = {
    answerOf,
    createPacker,
    joinPacker,
    lendSender,
    valueNamed,
    Uint8Array: BoardBytes,
    E: dataFunctions(),
  };
  helpers.loadPackKernel =
    by === "kernel" ? (...args) => loadPackKernel(...args) ?? expect.fail("unsound") : () => {};
  const board = { catalog, sent: [], nowMs: 0, isFull: false };
  const link = {
    now: () => board.nowMs,
    sendGdp: sendGdp ?? ((payload) => !board.isFull && board.sent.push(fromBinary(payload)) > 0),
  };
  const stream = { room: [512], refuse: () => false };
  stream.settle = () => {
    stream.room[0] = stream.closeChains_?.() === false ? 0 : 512;
    return stream.room[0] > 0;
  };
  const send = new Function(...Object.keys(helpers), `return ${source}`)(...Object.values(helpers))(
    link,
    stream,
    (text, value) => {
      throw new Error(`${text}: ${value}`);
    },
  );
  return Object.assign(board, { send, settle: stream.settle });
}

/** What a ground that joins at `from` makes of a stream. */
function unpack({ catalog, sent }, from = 0) {
  const unpacker = new Unpacker();
  const held = sent.slice(from).map((payload) => ({ payload }));
  for (const each of held) unpacker.take(each, () => catalog);
  expect(held.filter(({ waits, reason }) => waits || reason)).toEqual([]);
  return held.filter(({ internal }) => !internal).map(({ payload, plain }) => plain ?? payload);
}

const definitions = {
  numbers: {
    kind: "telemetry",
    fields: {
      ...Object.fromEntries(
        ["u8", "i8", "u16", "i16", "u32", "i32", "f32", "f64"].map((type) => [type, { type }]),
      ),
      fine: { type: "i32", scale: 1e-5, min: -90, max: 90 },
      coarse: { type: "u8", scale: 2.5, min: 5 },
    },
  },
  stick: { kind: "control", fields: {} },
  others: {
    kind: "telemetry",
    fields: {
      axes: { type: "i16", scale: 0.5, count: 9, nullable: true },
      ratio: { type: "f32", min: 0, max: 1, nullable: true },
      on: { type: "bool" },
      mode: { type: "enum", values: ["a", "b"] },
      text: { type: "string", maxBytes: 5, nullable: true },
    },
  },
};

const calm = {
  numbers: (n) => ({
    u8: n % 9,
    i8: -3,
    u16: 700 + n,
    i16: -n,
    u32: 4e9,
    i32: n,
    f32: n / 8,
    f64: 0.1,
    fine: n / 64,
    coarse: 5,
  }),
  others: (n) => ({ axes: Array(9).fill(n % 5), ratio: 0.25, on: true, mode: "b", text: `${n % 100}` }),
};
const edges = [
  0,
  0.5,
  1,
  127.5,
  128.5,
  255.5,
  32767.5,
  65535.5,
  2 ** 31 - 0.5,
  2 ** 32 - 0.5,
  2 ** 32,
  1e-40,
  1e-45,
  7e-46,
  1e-320,
];
const hostile = fc.oneof(
  fc
    .tuple(fc.constantFrom(...edges), fc.constantFrom(1, -1), fc.constantFrom(0, 2 ** -20, -(2 ** -20)))
    .map(([edge, sign, off]) => sign * (edge + off)),
  fc.double({ min: -3e38, max: 3e38 }),
  fc.float({ min: Math.fround(-3e38), max: Math.fround(3e38) }),
  fc.integer({ min: -300, max: 300 }),
  fc.constantFrom(Number.NaN, Infinity, -Infinity, undefined, null, 1e39, 2 ** 24 + 1, 2 ** 24 + 3),
);
/** Mostly calm samples. Some have one hostile value, meet a full backlog, or come after an epoch's end. */
const step = fc.record({
  name: fc.constantFrom("numbers", "others"),
  spoil: fc.option(fc.tuple(fc.nat(9), hostile), { freq: 2 }),
  isFull: fc.nat(9).map((roll) => roll === 0),
  settles: fc.nat(39).map((roll) => roll === 0),
  gapMs: fc.constantFrom(20, 20, 21, 0, 2 ** 31),
});

function play(board, steps) {
  const results = steps.map(({ name, spoil, isFull, settles, gapMs }, n) => {
    const values = calm[name](n);
    if (spoil && name === "numbers") values[Object.keys(values)[spoil[0]]] = spoil[1];
    else if (spoil?.[0] === 0) values.mode = ["a", "", "mode", "ab", 1, spoil[1]][n % 6];
    else if (spoil)
      Object.assign(
        values,
        spoil[0] > 7 ? { ratio: spoil[1], text: null } : { axes: values.axes.with(spoil[0], spoil[1]) },
      );
    Object.assign(board, { isFull, nowMs: board.nowMs + gapMs });
    if (settles) board.settle();
    try {
      return board.send[name](values);
    } catch (error) {
      return isFull ? false : error.message;
    }
  });
  board.isFull = false;
  board.settle();
  return results;
}

const flights = fc.sample(fc.array(step, { minLength: 250, maxLength: 250 }), { seed: 1, numRuns: 12 });

test("the twin takes and refuses what the plain codec does, and a ground that joins anywhere gets the same bytes", () => {
  for (const steps of flights) {
    const [twin, plain] = [open(definitions, "twin"), open(definitions, "plain")];
    expect(play(twin, steps)).toEqual(play(plain, steps));
    expect(twin.sent.filter(([tag]) => tag === 0xbe).length).toBeGreaterThan(50);
    const read = (payloads) => payloads.map((payload) => decodeSample(twin.catalog, payload));
    const whole = unpack(twin);
    expect(read(whole)).toEqual(read(plain.sent));
    for (let from = 1; from < twin.sent.length; from += 37) {
      const rest = unpack(twin, from);
      expect(rest.length).toBeGreaterThanOrEqual(whole.length - from);
      expect(rest.join(";")).toBe(whole.slice(whole.length - rest.length).join(";"));
    }
  }
});

test.for([
  ["u8", 1],
  ["i16", 9],
  ["u8", 60],
  ["u32", 20],
  ["u32", 63],
])("random %s values, %i to a sample, take no more than unpacked, at any pace", ([type, count]) => {
  const random = seededRandom(1, "noise");
  const range = 2 ** Number(type.slice(1));
  for (const perEpoch of [1, 3, 10, 250]) {
    const noise = { m: { kind: "telemetry", fields: { x: { type, count } } } };
    const boards = [open(noise, "twin"), open(noise, "plain")];
    for (let n = 1; n <= 300; n++) {
      const x = Array.from(
        { length: count },
        () => Math.floor(random() * range) - (type[0] === "i" ? range / 2 : 0),
      );
      for (const board of boards) {
        board.nowMs += 5000 / perEpoch;
        board.send.m({ x });
        if (n % perEpoch === 0) board.settle();
      }
    }
    const [packed, plain] = boards.map(({ sent }) => sent.reduce((sum, { length }) => sum + length + 1, 0));
    expect(packed, `${perEpoch} an epoch`).toBeLessThanOrEqual(plain);
  }
});

test("any bytes leave the unpacker standing", () => {
  const board = open(definitions, "twin");
  play(board, flights[0]);
  const damage = fc.tuple(fc.nat(board.sent.length - 1), fc.nat(40), fc.uint8Array({ maxLength: 12 }));
  fc.assert(
    fc.property(damage, ([at, keep, bytes]) => {
      const unpacker = new Unpacker();
      const sent = board.sent.with(at, Uint8Array.of(...board.sent[at].subarray(0, keep + 1), ...bytes));
      for (const payload of sent.slice(Math.max(at - 5, 0), at + 40))
        unpacker.take({ payload }, () => board.catalog);
    }),
    { seed: 1 },
  );
});

describe.skipIf(!canRunKernels)(`the packing kernel${KERNEL_SKIP_NOTE}`, () => {
  test("gives its twin's bytes and faults", () => {
    for (const steps of flights.slice(0, 2)) {
      const [kernel, twin] = [open(definitions, "kernel"), open(definitions, "twin")];
      expect(play(kernel, steps)).toEqual(play(twin, steps));
      expect(kernel.sent).toEqual(twin.sent);
      unloadKernels();
    }
  });

  test("appends to the link's ring as the outbox does, round it and up to its capacity", () => {
    vi.stubGlobal("getTime", () => 0);
    const native = { ...v8Platform };
    addLineKernel(native);
    const one = { m: { kind: "telemetry", fields: { x: { type: "u32" }, y: { type: "u32" } } } };
    const [ours, twin] = (["kernel", "twin"] as const).map((by) => {
      const outbox = createOutbox(by === "kernel" ? native : v8Platform, 1100, () => {});
      const send = Object.assign(vi.fn(outbox.send_), outbox.send_);
      const board = open(one, by, send);
      const random = seededRandom(1, "ring");
      const steps = Array.from({ length: 400 }, (_, at) => {
        if (at % 150 === 0) outbox.base_ = outbox.end_();
        const isTaken = board.send.m({ x: random() * 4e9, y: random() * 4e9 });
        return { isTaken, held: outbox.read_(outbox.base_, outbox.held_()) };
      });
      return { steps, calls: send.mock.calls.length };
    });
    expect(ours.steps).toEqual(twin.steps);
    expect(twin.steps.filter(({ isTaken }) => !isTaken).length).toBeGreaterThan(20);
    expect(ours.calls).toBeLessThan(twin.calls - 200);
    unloadKernels();
  });

  test.for(["u32", "i32", "i8", "f32"])("rounds any double to a %s as its twin does", (type) => {
    const one = { m: { kind: "telemetry", fields: { x: { type, count: 1 } } } };
    const boards = [open(one, "kernel"), open(one, "twin")];
    const values = [
      ...fc.sample(hostile, { seed: 2, numRuns: 600 }),
      0.49999999999999994,
      -0.5000000000000001,
      3.4028235e38,
      3.4028236e38,
    ];
    const [kernel, twin] = boards.map((board) =>
      values.map((value) => {
        try {
          return board.send.m({ x: [value] }) && board.sent.at(-1).join();
        } catch (error) {
          return error.message;
        }
      }),
    );
    expect(kernel).toEqual(twin);
    unloadKernels();
  });
});
