import { beforeAll, describe, expect, test } from "vitest";
import { PROFILES } from "../../../hil/ether/index.js";
import { GREETING_TIMEOUT_MS } from "../../../host/messages/receiver.js";
import { bundleApp, TypedFlight, WALL_START_MS } from "../../support/typed-flight.js";

/** Each sample carries the true time of its taking, to judge its placing by. */
const app = (scale, options = "", imports = "") => `
  import { defineMessages, startApp } from "kiteline/firmware";
  ${imports}
  const fields = { trueMs: { type: "u32" }, depth: { type: "i16", scale: ${scale}, unit: "°", description: "${"d".repeat(150)}" } };
  const app = startApp(defineMessages({ probe: { kind: "telemetry", fields }, now: { kind: "live", fields } }),
    { backlogBytes: 32768, onGdp: note, ${options} });
  setInterval(() => { app.send.probe({ trueMs: trueMs(), depth: -12 }); }, 100);
  setInterval(() => { app.send.now({ trueMs: trueMs(), depth: 5 }); }, 1000);
  globalThis.app = app;`;

let tenths: string;
let halves: string;
beforeAll(async () => {
  [tenths, halves] = (await Promise.all([app(0.1), app(0.5)].map(bundleApp))).map((bundle) => bundle.code);
});

const worstPlacingMs = (samples) =>
  Math.max(...samples.map((sample) => Math.abs(sample.timeMs - WALL_START_MS - sample.values.trueMs)));
const drained = (flight) => () => flight.ground.samples("probe").at(-1)?.values.trueMs > flight.nowMs - 500;

function blackOut(flight, forMs) {
  flight.configure("both", { outage: true });
  flight.run(forMs);
  flight.configure("both", { outage: false });
}

describe("definitions", () => {
  test("reach a ground that has no file, and every message of the stream is reported once", () => {
    const { ground } = new TypedFlight(tenths).connect();
    expect(ground.catalogs).toMatchObject([{ live: true }]);
    expect(ground.messenger.catalog.messages[0].fields[1]).toMatchObject({ name: "depth", unit: "°" });
    expect(ground.samples("probe")[0].values.depth).toBe(-12);
    expect(ground.samples("now")[0]).toMatchObject({ channel: 0, values: { depth: 5 } });
    const indexes = ground.received.flatMap(({ id }) => (id ? [id.index] : []));
    expect(indexes).toEqual([...indexes.keys()]);
    expect(ground.raw()).toEqual([]);
  });

  test.for(["clean", "slow-air", "ber-1e-3", "far"])(
    "reach a fresh ground ahead of a long backlog, which it decodes whole (%s)",
    (name) => {
      const flight = new TypedFlight(tenths, { radio: PROFILES[name] }).connect();
      flight.run(10_000);
      blackOut(flight, 100_000);
      flight.restartGround();
      flight.until(() => flight.ground.messenger.catalog);
      flight.until(drained(flight), 60_000);
      expect(flight.ground.received.find(({ id }) => id).id.index).toBeGreaterThan(10);
      expect(flight.ground.samples("probe").length).toBeGreaterThan(1000);
      expect(flight.ground.raw().filter(({ id }) => id)).toEqual([]);
    },
  );

  test("change with a reflash, and each boot is read by its own", () => {
    const flight = new TypedFlight(tenths).connect();
    flight.flash(halves);
    flight.run(8000);
    const samples = flight.ground.samples("probe");
    expect(new Set(samples.map((sample) => sample.message.fields[1].scale))).toEqual(new Set([0.1, 0.5]));
    expect(new Set(samples.map((sample) => sample.values.depth))).toEqual(new Set([-12]));
    expect(flight.ground.catalogs).toHaveLength(2);
  });

  test("that are made on the board, and that the ground rejects, are named, and their messages arrive raw", async () => {
    const flight = new TypedFlight(
      (
        await bundleApp(
          app(1)
            .replace("depth: {", "valueOf: { type: 'u8' }, depth: {")
            .replace("depth: {", 'late: { type: "bool", nullable: getTime() >= 0 }, depth: {')
            .replaceAll("trueMs(),", "0, valueOf: 1,"),
        )
      ).code,
    );
    flight.board.evaluate("app.link.sendGdp('plain')");
    flight.run(3000);
    expect(flight.ground.problems).toEqual([expect.stringMatching(/are rejected .*"valueOf" is reserved/)]);
    expect(flight.ground.raw().filter(({ reason }) => reason?.includes("valueOf")).length).toBeGreaterThan(
      10,
    );
    expect(flight.ground.raw().map(({ payload }) => Buffer.from(payload).toString())).toContain("plain");
    expect(() => flight.command("arm")).toThrow("has not given its definitions");
  });

  test("that are made on the board and cannot work stop the app at its start", async () => {
    const { code } = await bundleApp(`
      import { startApp } from "kiteline/firmware";
      startApp({ photo: { kind: "live", fields: { jpeg: { type: "bytes", maxBytes: 120 + Math.floor(getTime()) } } } }, {});`);
    expect(new TypedFlight(code).printed).toEqual(["Uncaught Error: photo is too long by 2 bytes"]);
  });
});

describe("sample times", () => {
  test.for([-0.15, -0.02, 0.02, 0.15])(
    "of a two-and-a-half-minute backfill land where they were taken (drift %f)",
    (drift) => {
      const flight = new TypedFlight(tenths, { drift }).connect();
      flight.run(5000);
      blackOut(flight, 150_000);
      flight.until(drained(flight));
      const samples = flight.ground.samples("probe");
      expect(samples.length).toBeGreaterThan(1480 * (1 + drift));
      // A link takes its first second or two to find that a clock is 15% off.
      const settledMs = Math.abs(drift) > 0.1 ? 2000 : 0;
      const all = [...samples, ...flight.ground.samples("now")];
      expect(worstPlacingMs(all.filter(({ values }) => values.trueMs >= settledMs))).toBeLessThan(100);
      expect(worstPlacingMs(all)).toBeLessThan(200);
    },
  );

  test.for([-0.15, 0.15])(
    "of a backlog from before the station are placed by the measured rate (drift %f)",
    (drift) => {
      const flight = new TypedFlight(tenths, { drift });
      blackOut(flight, 60_000);
      flight.until(drained(flight));
      // By a rate of one, the first would be nine seconds off.
      expect(worstPlacingMs(flight.ground.samples("probe"))).toBeLessThan(900);
    },
  );

  test("of a backfill survive a restart of the ground, by what it stored", () => {
    const flight = new TypedFlight(tenths, { drift: 0.02 }).connect();
    flight.run(12_000);
    const { anchors, catalogs } = flight.ground;
    blackOut(flight, 60_000);
    flight.restartGround({ anchors, definitions: catalogs.map(({ catalog }) => catalog.text) });
    flight.until(drained(flight));
    expect(flight.ground.samples("probe").length).toBeGreaterThan(600);
    expect(worstPlacingMs(flight.ground.samples("probe"))).toBeLessThan(100);
  });
});

test("a value out of range throws on the board, and the ground is told once a second", () => {
  const flight = new TypedFlight(tenths).connect();
  for (let tries = 0; tries < 15; tries++) {
    const send = () => flight.board.evaluate("app.send.probe({ trueMs: 0, depth: NaN })");
    expect(send).toThrow(/probe\.depth is outside -3276\.8 to 3276\.7\d*: NaN/);
    flight.run(100);
  }
  expect(flight.ground.problems).toEqual(Array(2).fill(expect.stringMatching(/did not send .*probe\.depth/)));
});

test("untyped messages pass both ways beside typed ones", () => {
  const flight = new TypedFlight(tenths).connect();
  flight.board.evaluate("app.link.sendGdp('down')");
  flight.ground.endpoint.sendGdp(Buffer.from("up"), flight.nowMs);
  flight.run(1000);
  expect(flight.ground.raw().map(({ payload }) => Buffer.from(payload).toString())).toEqual(["down"]);
  expect(flight.notes.map((note) => note.value)).toEqual(["up"]);
});

test("an app on the bare link arrives raw, even in the bytes of a known message, and is sent nothing", async () => {
  const flight = new TypedFlight(tenths).connect();
  const [{ payload }] = flight.ground.samples("probe");
  const { code } = await bundleApp(`
    import { board, openLink } from "kiteline/firmware";
    const link = openLink(board.serial, { baud: board.baud, onGdp: note, onWdp: note });
    link.sendGdp("hello");
    link.sendGdp(atob("${Buffer.from(payload).toString("base64")}"));
    link.sendGdp("world");`);
  flight.flash(code);
  flight.until(() => flight.ground.raw().length === 1);
  expect(flight.until(() => flight.ground.raw().length === 3)).toBeLessThan(GREETING_TIMEOUT_MS + 100);
  expect(flight.ground.raw()[1].payload).toEqual(payload);
  flight.run(3000);
  expect([flight.ground.messenger.catalog, flight.notes]).toEqual([undefined, []]);
});

describe("an older boot's spool, after a reflash with other definitions", () => {
  const spooled = (scale) =>
    bundleApp(
      app(
        scale,
        "spool: flashSpool({ sizeBytes: 16384 })",
        'import { flashSpool } from "kiteline/firmware";',
      ),
    );

  async function reflashInOutage(heardFirst) {
    const flight = new TypedFlight((await spooled(0.1)).code);
    if (heardFirst) flight.connect().run(2000);
    flight.configure("both", { outage: true });
    flight.run(15_000);
    flight.flash((await spooled(0.5)).code);
    flight.restartGround();
    flight.configure("both", { outage: false });
    flight.until(drained(flight));
    const { ground } = flight;
    expect(new Set(ground.samples("probe").map(({ values }) => values.depth))).toEqual(new Set([-12]));
    return {
      ground,
      older: ground.samples("probe").filter(({ catalog }) => catalog !== ground.messenger.catalog),
    };
  }

  test("is read by the definitions at its start, and marked as not placed in time", async () => {
    const { older } = await reflashInOutage(false);
    expect(older.length).toBeGreaterThan(120);
    expect(older.filter(({ placed }) => placed)).toEqual([]);
  });

  test("is raw to a fresh ground if an earlier one took its definitions", async () => {
    const { ground, older } = await reflashInOutage(true);
    expect(older).toEqual([]);
    expect(ground.raw().filter(({ id, reason }) => id && reason).length).toBeGreaterThan(120);
  });
});
