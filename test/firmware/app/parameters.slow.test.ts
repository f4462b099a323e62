import { expect, test } from "vitest";
import { FlashStorage } from "../../../hil/board/flash-storage.js";
import { PROFILES } from "../../../hil/ether/index.js";
import { FailingStorage, TEARS } from "../../support/failing-storage.js";
import { describeOnEspruino } from "../../support/interpreters.js";
import { bundleApp, flyOnEspruino, TypedFlight } from "../../support/typed-flight.js";

const fields = {
  gain: { type: "u16", scale: 0.01, min: 0.1, max: 2.3, default: 0.35 },
  trim: { type: "f64", default: -1.5 },
  lights: { type: "bool", default: true },
  mode: { type: "enum", values: ["slow", "fast", "auto"], default: "slow" },
  callSign: { type: "string", maxBytes: 64, default: "KL" },
  ...Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`p${n}`, { type: "u8", default: n }])),
};
const defaults = Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, field.default]));
const changed = { gain: 2.3, trim: Math.PI, lights: false, mode: "auto", callSign: "Möwe 1", p19: 0 };

const build = (own) =>
  bundleApp(`
    import { defineMessages, startApp } from "kiteline/firmware";
    globalThis.app = startApp(defineMessages({ settings: { kind: "parameters", fields: ${JSON.stringify(own)} } }), {
      onParameter: (name, value) => (name === "p0" && value === 13 ? "unlucky" : undefined),
      mayCompact: () => globalThis.isParked,
    });`);
const bundle = await build(fields);

function fly(options?, code = bundle.code) {
  const flight = new TypedFlight(code, options);
  flight.until(() => flight.ground.messenger.parameters);
  return flight;
}

function set(flight, name, value) {
  const id = flight.ground.messenger.setParameter(name, value, flight.nowMs);
  flight.until(() => flight.ground.outcomeOf(id));
  return flight.ground.outcomeOf(id);
}

function afterReboot(flight, code = bundle.code) {
  const reads = flight.ground.parameters.length;
  flight.flash(code);
  flight.until(() => flight.ground.parameters.length > reads);
  return flight.ground.messenger.parameters;
}

test("are read over a lossy radio, set with one outcome each, and kept across a reboot", () => {
  const flight = fly({ radio: PROFILES["erase-20"] });
  expect(flight.ground.parameters).toEqual([defaults]);
  for (const [name, value] of Object.entries(changed)) {
    expect(set(flight, name, value)).toMatchObject({
      name: `set ${name}`,
      values: { [name]: value },
      outcome: "done",
    });
  }
  expect(flight.ground.messenger.parameters).toEqual({ ...defaults, ...changed });
  expect(flight.board.evaluate("app.parameters")).toEqual({
    ...defaults,
    ...changed,
    callSign: "M\xc3\xb6we 1",
  });
  expect(afterReboot(flight)).toEqual({ ...defaults, ...changed });
});

test("a wrong name or value throws, a value is rounded to its scale, and the app may refuse one", () => {
  const flight = fly();
  expect(() => set(flight, "gian", 1)).toThrow('no parameter "gian"; its parameters: gain, trim');
  expect(() => set(flight, "gain", 2.31)).toThrow("gain is 2.31, outside 0.1 to 2.3");
  expect(() => set(flight, "mode", "off")).toThrow("mode must be one of slow, fast, auto");
  expect(() => set(flight, "lights", null)).toThrow("lights must be true or false");
  set(flight, "gain", 1.234);
  expect(set(flight, "p0", 13)).toMatchObject({ outcome: "refused", reason: "unlucky" });
  expect(afterReboot(flight)).toEqual({ ...defaults, gain: 1.23 });
});

test("a new build keeps by name what it still allows", async () => {
  const flight = fly();
  for (const [name, value] of Object.entries(changed)) set(flight, name, value);
  const next = await build({
    mode: { type: "enum", values: ["auto", "slow"], default: "slow" },
    gain: { type: "f32", max: 2, default: 1 },
    callSign: { type: "u8", default: 4 },
    trim: fields.trim,
  });
  expect(afterReboot(flight, next.code)).toEqual({ mode: "auto", gain: 1, callSign: 4, trim: Math.PI });
});

test("Storage is compacted for them only when the app allows it", () => {
  const storage = new FlashStorage({ totalBytes: 4096 });
  const flight = fly({ storage });
  let count = 0;
  while (set(flight, "callSign", `${++count}`.padEnd(60)).outcome === "done") expect(count).toBeLessThan(99);
  expect(flight.ground.outcomes.at(-1).reason).toMatch(/Storage is full .* mayCompact/);
  expect([count > 30, afterReboot(flight).callSign.trim(), storage.compactions]).toEqual([
    true,
    `${count - 1}`,
    0,
  ]);
  flight.board.evaluate("isParked = true");
  set(flight, "callSign", "x".repeat(60));
  for (let more = 0; more < 50; more++)
    expect(set(flight, "callSign", `${more}`.padEnd(60)).outcome).toBe("done");
  expect(storage.compactions).toBeGreaterThan(1);
});

test.for(Object.keys(TEARS))("a power cut that leaves %s of any write takes only that change", (tear) => {
  // Long values, so that both files are made and the first is made again.
  const changes = Array.from({ length: 28 }, (_, n) =>
    n % 7 ? ["callSign", `${n}`.padEnd(64)] : [`p${n / 7}`, 99],
  );
  const storage = new FailingStorage(-1, TEARS[tear]);
  const flight = fly({ storage });
  for (const [name, value] of changes) {
    const before = { ...flight.board.evaluate("app.parameters") };
    const image = structuredClone(storage.files);
    storage.cutAt = storage.writes;
    set(flight, name, value);
    storage.dead = false;
    const after = afterReboot(flight);
    expect([before, { ...before, [name]: value }]).toContainEqual(after);
    expect(set(flight, "trim", 7).outcome, "it can be written to again").toBe("done");
    flight.reboot();
    expect(flight.board.evaluate("app.parameters")).toEqual({ ...after, trim: 7 });

    storage.files.clear();
    for (const [file, bytes] of image) storage.files.set(file, Buffer.from(bytes));
    storage.compact();
    afterReboot(flight);
    set(flight, name, value);
  }
  expect(storage.list()).toHaveLength(2);
  expect(flight.printed).toEqual([]);
});

describeOnEspruino("on real Espruino", () => {
  test("they are read, set, and kept across a restart and a change of files", () =>
    flyOnEspruino(bundle.image, async ({ board, ground, printed, now, until }) => {
      await until(() => ground.messenger.parameters);
      expect(ground.messenger.parameters).toEqual(defaults);
      const sets = [
        ...Array.from({ length: 14 }, (_, n) => ["callSign", `${n}`.padEnd(64)]),
        ...Object.entries(changed),
      ];
      for (let at = 0; at < sets.length; at += 4) {
        for (const [name, value] of sets.slice(at, at + 4)) ground.messenger.setParameter(name, value, now());
        await until(() => ground.outcomes.length === at + 4);
      }
      expect(ground.outcomes.filter(({ outcome }) => outcome !== "done")).toEqual([]);
      const reads = ground.parameters.length;
      await board.restart();
      await until(() => ground.parameters.length > reads);
      expect([ground.messenger.parameters, printed]).toEqual([{ ...defaults, ...changed }, []]);
    }));
});
