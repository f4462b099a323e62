import { beforeAll, expect, test } from "vitest";
import { findInterpreter, startInterpreter } from "../../../hil/board/interpreter.js";
import { bundleFirmware, type FirmwareBundle } from "../../../host/build/bundle.js";
import { until } from "../../support/cli.js";
import { examplePath, Ground, TypedFlight } from "../../support/typed-flight.js";

let bundle: FirmwareBundle;
beforeAll(async () => {
  bundle = await bundleFirmware({ entry: examplePath("aircraft.ts") });
});

function hold(flight, sticks, forMs) {
  for (let heldMs = 0; heldMs < forMs; heldMs += 40) {
    flight.ground.messenger.control(
      "sticks",
      { roll: 0, pitch: 0, yaw: 0, throttle: 1, ...sticks },
      flight.nowMs,
    );
    flight.run(40);
  }
  return flight.ground.samples("flight").at(-1).values;
}

test("the example aircraft flies by its sticks once armed, and circles when they stop", () => {
  const flight = new TypedFlight(bundle.code).connect();
  expect(hold(flight, { pitch: 1 }, 3000)).toMatchObject({ mode: "disarmed", altitude: 0, throttle: 0 });

  flight.command("arm");
  flight.command("setParameter", { name: "maxBank", value: 30 });
  const climbing = hold(flight, { pitch: 1, roll: -1 }, 6000);
  expect(climbing).toMatchObject({ mode: "manual", throttle: 100, roll: expect.closeTo(-30, 0) });
  expect(climbing.altitude).toBeGreaterThan(10);

  flight.command("disarm");
  flight.run(4000);
  expect(flight.ground.samples("flight").at(-1).values).toMatchObject({ mode: "failsafe", throttle: 50 });
  expect(flight.ground.samples("status").at(-1).values.failsafe).toBe(true);
  expect(flight.ground.outcomes.map(({ outcome, reason }) => reason ?? outcome)).toEqual([
    "done",
    "done",
    "still in the air",
  ]);
  expect(hold(flight, {}, 1000).mode).toBe("manual");
});

test("no way of flying takes the example's telemetry out of range", () => {
  const flight = new TypedFlight(bundle.code).connect();
  flight.command("arm");
  for (const name of ["maxBank", "maxPitch"]) flight.command("setParameter", { name, value: 60 });
  expect(hold(flight, { pitch: 1, roll: 1, yaw: 1 }, 25_000).altitude).toBe(400);
  expect(hold(flight, { pitch: -1, roll: -1, yaw: -1 }, 20_000).altitude).toBe(0);
  expect([flight.printed, flight.ground.problems]).toEqual([[], []]);
});

test("on real Espruino, the example gives its definitions, takes sticks and answers commands", async (context) => {
  context.skip(!findInterpreter(), "espruino-linux is not installed");
  const now = () => performance.now();
  const ground = new Ground(now);
  const printed = [];
  const board = await startInterpreter({
    code: bundle.image,
    onRadio: (bytes) => ground.endpoint.receive(bytes, now()),
    onConsole: (line) => printed.push(line),
  });
  const { messenger } = ground;
  let turns = 0;
  const driver = setInterval(() => {
    if (turns++ % 8 === 0) {
      messenger.tick(now());
      if (messenger.catalog)
        messenger.control("sticks", { roll: -0.5, pitch: 0, yaw: 0, throttle: 0.75 }, now());
    }
    const bytes = ground.endpoint.poll(now());
    if (bytes) board.write(bytes);
  }, 5);
  try {
    await until(() => messenger.catalog);
    const ids = [1, 2].map(() => messenger.command("arm", {}, now(), { expiryMs: 30_000 }));
    await until(() => ground.outcomes.length === 2);
    expect(ids.map((id) => ground.outcomeOf(id))).toMatchObject([
      { outcome: "done" },
      { outcome: "refused", reason: "already armed" },
    ]);
    await until(() =>
      ground.samples("flight").some(({ values }) => values.throttle === 75 && values.roll < -5),
    );
    expect([printed, ground.problems]).toEqual([[], []]);
  } finally {
    clearInterval(driver);
    await board.stop();
  }
});
