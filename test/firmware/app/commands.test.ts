import { beforeAll, describe, expect, test, vi } from "vitest";
import { PROFILES } from "../../../hil/ether/index.js";
import { seededRandom } from "../../../hil/random.js";
import { MAX_OPEN_COMMANDS, OUTCOME_TIMEOUT_MS } from "../../../host/messages/commands.js";
import { bundleApp, TypedFlight } from "../../support/typed-flight.js";

let code: string;
beforeAll(async () => {
  ({ code } = await bundleApp(`
    import { defineMessages, startApp } from "kiteline/firmware";
    const app = startApp(defineMessages({
      bulk: { kind: "telemetry", fields: { data: { type: "bytes", maxBytes: 200 } } },
      sticks: { kind: "control", fields: { pad: { type: "bytes", maxBytes: 120 } } },
      valve: { kind: "command", expiryMs: 3000, fields: { to: { type: "enum", values: ["open", "close"] } } },
      run: { kind: "command", fields: { n: { type: "u16", max: 1000 } } },
      judge: { kind: "command", fields: { n: { type: "u8" } } },
      crash: { kind: "command", fields: {} },
      slow: { kind: "command", fields: {} },
      measure: { kind: "command", fields: { n: { type: "i16" } },
        reply: { twice: { type: "u8" }, axes: { type: "f32", count: 2, nullable: true }, note: { type: "string", maxBytes: 9 } } },
      later: { kind: "command", fields: { n: { type: "u8" } }, reply: { n: { type: "u8" } } },
    }), {
      backlogBytes: 32768,
      controls: { sticks() {} },
      commands: {
        valve(values) { note(values.to); },
        run(values) { note(values.n); },
        judge: (values) => (values.n % 2 ? "odd: " + values.n : undefined),
        crash() { throw new Error("servo jammed"); },
        measure: ({ n }) => (n < 0 ? "negative" : { twice: 2 * n, axes: [0.5, NaN], note: "ok" }),
        async later({ n }) {
          await new Promise((resolve) => setTimeout(resolve, 3000));
          if (n === 0) throw new Error("no such channel");
          return { n };
        },
        slow() { const end = getTime() + 0.3; while (getTime() < end); },
      },
    });
    globalThis.fill = () => { while (app.send.bulk({ data: "x".repeat(200) })); while (app.link.sendGdp("x")); };`));
});

const fly = (options?) => new TypedFlight(code, options).connect();
const ran = (flight) => flight.notes.map((note) => note.value);
const settle = (flight, id, limitMs?) => {
  flight.until(() => flight.ground.outcomeOf(id), limitMs);
  return flight.ground.outcomeOf(id);
};

describe("field faults", () => {
  test("stick commands flood the uplink: a one-off command and its answer still pass", () => {
    const flight = fly();
    let id = 0;
    for (let step = 0; step < 1500; step++) {
      flight.ground.messenger.control("sticks", { pad: new Uint8Array(120) }, flight.nowMs);
      if (step === 500) id = flight.command("run", { n: 1 });
      flight.run(2);
    }
    expect(flight.ground.outcomeOf(id)).toMatchObject({ outcome: "done" });
    expect(ran(flight)).toEqual([1]);
  });

  test("a command waits out an outage: it expires on the ground, and never runs", () => {
    const flight = fly();
    flight.configure("both", { outage: true });
    flight.run(3000);
    const id = flight.command("valve", { to: "open" });
    expect(settle(flight, id, 3100)).toMatchObject({ outcome: "expired" });
    flight.configure("both", { outage: false });
    expect(settle(flight, flight.command("run", { n: 1 }, 20_000)).outcome).toBe("done");
    expect(ran(flight)).toEqual([1]);
  });

  test("a command waits out an outage that began as it left: the aircraft expires it", () => {
    const flight = fly();
    flight.configure("both", { outage: true });
    const id = flight.command("valve", { to: "open" });
    flight.run(20_000);
    flight.configure("both", { outage: false });
    expect(settle(flight, id)).toMatchObject({ outcome: "expired", reason: undefined });
    expect(ran(flight)).toEqual([]);
  });

  test('"open" is delayed past a later "close": "open" is dropped', () => {
    const flight = fly();
    flight.configure("up", { held: true });
    const open = flight.command("valve", { to: "open" });
    flight.run(3500);
    const close = flight.command("valve", { to: "close" }, 10_000);
    flight.run(200);
    flight.configure("up", { held: false });
    expect([settle(flight, close).outcome, settle(flight, open).outcome]).toEqual(["done", "expired"]);
    expect(ran(flight)).toEqual(["close"]);
  });

  test("two commands of one kind are outstanding: each answer is matched to its command", () => {
    const flight = fly({ radio: PROFILES["erase-20"] });
    const ids = Array.from({ length: 20 }, (_, n) => flight.command("judge", { n }, 60_000));
    ids.forEach((id, n) => {
      const expected = n % 2 ? { outcome: "refused", reason: `odd: ${n}` } : { outcome: "done" };
      expect(settle(flight, id)).toMatchObject({ ...expected, values: { n } });
    });
  });
});

describe("a reply", () => {
  test("comes with the outcome, typed, unless the command is refused", () => {
    const flight = fly();
    const [done, refused] = [21, -1].map((n) => settle(flight, flight.command("measure", { n })));
    expect(done).toMatchObject({ outcome: "done", reply: { twice: 42, axes: [0.5, null], note: "ok" } });
    expect([refused.outcome, refused.reason, refused.reply]).toEqual(["refused", "negative", undefined]);
  });

  test("that is out of range leaves the command done, and says why there is none", () => {
    const flight = fly();
    const { outcome, reason, reply } = settle(flight, flight.command("measure", { n: 200 }));
    expect([outcome, reply]).toEqual(["done", undefined]);
    expect(reason).toBe("Error: measure.reply.twice is outside 0 to 255: 400");
  });
});

describe("an outcome", () => {
  test("passes a full backlog that takes twenty seconds to drain", () => {
    const flight = fly({ radio: PROFILES["slow-air"] });
    flight.board.evaluate("fill()");
    flight.run(8000);
    flight.board.evaluate("fill()");
    expect(settle(flight, flight.command("run", { n: 1 }), 2000).outcome).toBe("done");
    flight.run(15_000);
    const before = flight.ground.samples("bulk").length;
    flight.run(3000);
    expect(flight.ground.samples("bulk").length, "the backlog is still draining").toBeGreaterThan(before);
  });

  test("that is lost on the air is asked for again, and the command does not run again", () => {
    const flight = fly();
    flight.configure("down", { outage: true });
    const id = flight.command("run", { n: 1 });
    flight.run(10_000);
    expect([ran(flight), flight.ground.outcomes]).toEqual([[1], []]);
    flight.configure("down", { outage: false });
    expect(settle(flight, id).outcome).toBe("done");
    expect(ran(flight)).toEqual([1]);
  });

  test("is unknown, once only, if the aircraft stays out of reach", () => {
    const flight = fly();
    flight.configure("down", { outage: true });
    const id = flight.command("run", { n: 1 });
    expect(settle(flight, id, OUTCOME_TIMEOUT_MS + 5100).outcome).toBe("unknown");
    flight.configure("down", { outage: false });
    flight.run(5000);
    expect(flight.ground.outcomes).toHaveLength(1);
  });

  test("is unknown, with the error, if the handler throws", () => {
    const flight = fly();
    const outcome = settle(flight, flight.command("crash"));
    expect(outcome).toMatchObject({ outcome: "unknown", reason: "Error: servo jammed" });
  });

  test("of an async handler comes when it ends, and holds no other command up", async () => {
    const flight = fly();
    const ids = [flight.command("later", { n: 7 }), flight.command("later", { n: 0 })];
    expect(settle(flight, flight.command("run", { n: 1 }), 1000).outcome).toBe("done");
    expect(flight.ground.outcomes).toHaveLength(1);
    for (let step = 0; step < 50; step++) await flight.run(100);
    await new Promise(setImmediate);
    expect(ids.map((id) => settle(flight, id))).toMatchObject([
      { outcome: "done", reply: { n: 7 } },
      { outcome: "unknown", reason: "Error: no such channel" },
    ]);
  });

  test("is expired if the command before it kept the board busy too long", () => {
    const flight = fly();
    flight.command("slow");
    expect(settle(flight, flight.command("run", { n: 1 }, 250)).outcome).toBe("expired");
    expect(ran(flight)).toEqual([]);
  });

  test("of an earlier ground run is never taken for the present one's", () => {
    const flight = fly();
    flight.configure("down", { held: true });
    flight.command("judge", { n: 1 });
    flight.run(300);
    flight.restartGround();
    flight.configure("down", { held: false });
    flight.connect();
    expect(settle(flight, flight.command("judge", { n: 3 })).reason).toBe("odd: 3");
    expect(flight.ground.outcomes).toHaveLength(1);
  });
});

test("a deadline from one boot is not honoured by the next", () => {
  const flight = fly();
  flight.run(20_000);
  flight.configure("both", { outage: true });
  const ids = Array.from({ length: 12 }, (_, n) => flight.command("run", { n }, 60_000));
  flight.run(1000);
  flight.reboot();
  flight.configure("both", { outage: false });
  flight.run(10_000);
  expect(ids.map((id) => flight.ground.outcomeOf(id).outcome)).toEqual([
    ...Array(8).fill("unknown"),
    ...Array(4).fill("refused"),
  ]);
  expect(ran(flight)).toEqual([]);
  expect(flight.ground.losses.map((loss) => loss.kind)).toEqual(["stream-ended"]);
});

test("a bad command throws at once, naming the cause, and has no outcome", () => {
  const flight = fly();
  expect(() => flight.command("run", { n: 1001 })).toThrow("run.n is 1001, outside 0 to 1000");
  expect(() => flight.command("fly")).toThrow(
    'no command "fly"; its commands: valve, run, judge, crash, slow, measure, later',
  );
  expect(() => flight.command("run", { n: 1 }, Number.NaN)).toThrow("expiryMs is NaN");
  for (let n = 0; n < MAX_OPEN_COMMANDS; n++) flight.command("run", { n });
  expect(() => flight.command("run", { n: 0 })).toThrow("64 commands are waiting already");
  flight.ground.messenger.close(flight.nowMs);
  flight.run(2000);
  expect(flight.ground.outcomes.map((each) => each.outcome)).toEqual(Array(64).fill("refused"));
  expect(ran(flight)).toEqual([]);
});

test("a seeded flight with commands can be repeated to the byte", () => {
  const flights = [1, 2].map(() => {
    const flight = fly({ radio: { ...PROFILES.clean, bitErrorRate: 2e-4 } });
    const sent = vi.spyOn(flight.ground.endpoint, "sendGdp");
    settle(flight, flight.command("run", { n: 1 }));
    return sent.mock.calls;
  });
  expect(flights[0].length).toBeGreaterThan(0);
  expect(flights[1]).toEqual(flights[0]);
});

test.for([1, 2, 3, 4, 5, 6])(
  "under loss, outages, drift and reboots, each command has one true outcome (seed %i)",
  (seed) => {
    const random = seededRandom(seed, "commands");
    const radio = { ...PROFILES["erase-5"], bitErrorRate: 2e-4 };
    const flight = fly({ radio, seed, drift: (seed % 2 ? 1 : -1) * (seed > 2 ? 0.15 : 0.02) });
    const given = [];
    for (let n = 0; n < 150; n++) {
      const roll = random();
      if (roll < 0.03) flight.reboot();
      else if (roll < 0.12) flight.configure(random() < 0.5 ? "up" : "down", { outage: true });
      else if (roll < 0.18) flight.configure("up", { held: true });
      else if (roll < 0.45) flight.configure("both", { outage: false, held: false });
      const expiryMs = 50 + random() * 3000;
      if (flight.ground.messenger.catalog) {
        given.push({ n, id: flight.command("run", { n }, expiryMs), expiresMs: flight.nowMs + expiryMs });
      }
      flight.run(random() * 800);
    }
    flight.configure("both", { outage: false, held: false });
    flight.until(() => flight.ground.outcomes.length >= given.length);
    flight.run(3000);

    expect(flight.ground.outcomes.map(({ id }) => id).sort()).toEqual(given.map(({ id }) => id).sort());
    expect(ran(flight)).toEqual([...new Set(ran(flight))].sort((a, b) => a - b));
    for (const { n, id, expiresMs } of given) {
      const { outcome } = flight.ground.outcomeOf(id);
      const run = flight.notes.find((note) => note.value === n);
      if (outcome !== "unknown") expect(Boolean(run), `command ${n} is ${outcome}`).toBe(outcome === "done");
      if (run) expect(run.atMs, `command ${n}`).toBeLessThanOrEqual(expiresMs);
    }
    const kinds = flight.ground.outcomes.map(({ outcome }) => outcome);
    expect(kinds).toEqual(expect.arrayContaining(["done", "expired"]));
  },
);
