import { describe, expect, it } from "vitest";
import { PROFILES } from "../../../hil/ether/index.js";
import { bundleApp, TypedFlight } from "../../support/typed-flight.js";

const AXIS = { throttle: { type: "u8", axis: "throttle" } };
const PLAIN = { throttle: { type: "u8" } };
const SENDS = {
  sticks: ({ ground, nowMs }) => ground.messenger.control("sticks", { throttle: 255 }, nowMs),
  lights: ({ ground, nowMs }) => ground.messenger.control("lights", { throttle: 1 }, nowMs),
  junk: ({ ground, nowMs }) => ground.endpoint.sendWdp(9, Uint8Array.of(1), nowMs),
  "junk on the sticks' channel": ({ ground, nowMs }) => ground.endpoint.sendWdp(0, Uint8Array.of(1), nowMs),
  "sticks that throw": ({ ground, nowMs }) => ground.messenger.control("sticks", { throttle: 13 }, nowMs),
};

async function fly(sticks, lights, radio = PROFILES.clean) {
  const definitions = sticks
    ? { sticks: { kind: "control", ...sticks }, lights: { kind: "control", ...lights } }
    : {};
  const { code } = await bundleApp(
    `import { startApp } from "kiteline/firmware";
    startApp(${JSON.stringify(definitions)}, {
      controls: { sticks(values) { if (values.throttle === 13) throw new Error("servo"); }, lights() {} },
      onWdp() {},
      onFailsafe: note,
    });`,
    { baud: radio.baud },
  );
  return new TypedFlight(code, { radio }).connect();
}

/** Whether the failsafe is on after these have been sent for a while. */
function after(flight, names, forMs = 2000) {
  for (let ms = 0; ms < forMs; ms += 100) {
    for (const name of names) SENDS[name](flight);
    flight.run(100);
  }
  return flight.notes.at(-1).value;
}

describe("the failsafe of a typed app", () => {
  it("is put off only by sticks that decode and are handled, through a reboot too", async () => {
    const flight = await fly({ fields: AXIS }, { fields: PLAIN });
    for (const other of Object.keys(SENDS).slice(1)) {
      expect([other, after(flight, ["sticks", "lights"]), after(flight, [other])]).toEqual([
        other,
        false,
        true,
      ]);
    }
    flight.reboot();
    flight.notes.length = 0;
    after(flight, ["lights", "junk"], 8000);
    expect(flight.notes.map(({ value }) => value)).toEqual([true]);
    expect(after(flight, ["sticks"])).toBe(false);
  });

  it("fires on a LoRa radio while the lights go on", async () => {
    const flight = await fly({ fields: AXIS }, { fields: PLAIN }, PROFILES["e32-2.4k"]);
    expect([after(flight, ["sticks"], 30_000), after(flight, ["lights"], 20_000)]).toEqual([false, true]);
  });

  it.each([
    ["any control, if none has an axis", { fields: PLAIN }, { fields: PLAIN }, ["sticks", "lights"]],
    ["one that says so too", { fields: AXIS }, { fields: PLAIN, failsafe: true }, ["sticks", "lights"]],
    ["that one alone, if none has an axis", { fields: PLAIN, failsafe: true }, { fields: PLAIN }, ["sticks"]],
    ["no axis that says no", { fields: AXIS }, { fields: AXIS, failsafe: false }, ["sticks"]],
  ])("follows %s", async (_, sticks, lights, steering) => {
    const flight = await fly(sticks, lights);
    expect(["sticks", "lights", "junk"].filter((name) => !after(flight, [name]))).toEqual(steering);
  });

  it("follows every message in an app that has no controls and reads its own", async () => {
    const flight = await fly();
    expect([after(flight, ["junk"]), after(flight, [])]).toEqual([false, true]);
  });
});
