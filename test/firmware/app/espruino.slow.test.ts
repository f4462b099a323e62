/** The message layer where the real interpreter may differ from Node. */

import { expect, it } from "vitest";
import { describeOnEspruino } from "../../support/interpreters.js";
import { bundleApp, flyOnEspruino } from "../../support/typed-flight.js";

const FIELDS = `{
  temp: { type: "i16", scale: 0.1 }, gyro: { type: "i16", count: 2 },
  limit: { type: "f32", nullable: true }, far: { type: "f64", nullable: true },
  ranged: { type: "f32", min: 0, max: 9, nullable: true, count: 2 },
}`;
const { image } = await bundleApp(`import { startApp } from "kiteline/firmware";
  const app = startApp({
    packed: { kind: "telemetry", packed: true, fields: ${FIELDS} },
    plain: { kind: "telemetry", packed: false, fields: ${FIELDS} },
    sticks: { kind: "control", fields: { throttle: { type: "u8", axis: "throttle" } } },
    lights: { kind: "control", fields: { on: { type: "bool" } } },
  }, {
    controls: { sticks(values) { if (values.throttle === 13) throw new Error("servo"); }, lights: () => print("lights") },
    onFailsafe: (active) => print("failsafe " + active),
  });
  const good = { temp: 1, gyro: [2, 3], limit: Infinity, far: -Infinity, ranged: [Infinity, 4] };
  for (const name of ["packed", "plain"]) {
    for (const bad of [{ temp: NaN }, { gyro: [1, NaN] }, {}]) {
      try { app.send[name](Object.assign({}, good, bad)); } catch (error) { print(error.message); }
    }
  }`);

describeOnEspruino("a typed app", () => {
  it(
    "names a NaN, takes an infinite float for no value, and is in failsafe while only lights, junk and sticks that throw come",
    () =>
      flyOnEspruino(image, async ({ ground, printed, now, until }) => {
        await until(() => ground.samples("plain").length > 0);
        for (const name of ["packed", "plain"]) {
          expect(printed).toContain(`${name}.temp is outside -3276.8 to 3276.7: NaN`);
          expect(printed).toContain(`${name}.gyro[1] is outside -32768 to 32767: NaN`);
          expect(ground.samples(name).map(({ values }) => values)).toEqual([
            { temp: 1, gyro: [2, 3], limit: null, far: null, ranged: [null, 4] },
          ]);
        }

        const last = () => printed.findLast((line) => line.startsWith("failsafe"));
        const sendUntil = async (send, isDone) => {
          const timer = setInterval(send, 50);
          await until(isDone).finally(() => clearInterval(timer));
        };
        // Sticks that came within the limit of the boot would leave no failsafe to end.
        await until(() => last() === "failsafe true");
        await sendUntil(
          () => ground.messenger.control("sticks", { throttle: 255 }, now()),
          () => last() === "failsafe false",
        );
        await sendUntil(
          () => {
            ground.messenger.control("lights", { on: true }, now());
            if (!printed.includes("Uncaught Error: servo"))
              ground.messenger.control("sticks", { throttle: 13 }, now());
            ground.endpoint.sendWdp(9, Uint8Array.of(1), now());
          },
          () => last() === "failsafe true" && printed.filter((line) => line === "lights").length > 10,
        );
      }),
    120_000,
  );
});
