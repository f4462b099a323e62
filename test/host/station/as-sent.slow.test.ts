import { describe, expect, it } from "vitest";
import { DEAF_PROFILES } from "../../../hil/ether/index.js";
import { parameterChanges, setParameters } from "../../../host/station/parameters.js";
import { CommandLine } from "../../../host/terminal/commands.js";
import { bundleApp } from "../../support/typed-flight.js";
import { startRig } from "../console/rig.js";

const app = bundleApp(`
  import { defineMessages, startApp } from "kiteline/firmware";
  const half = { type: "u8", scale: 0.5, max: 9.8 } as const;
  const fields = { by: half, pair: { ...half, count: 2 }, big: { type: "f32" } } as const;
  startApp(defineMessages({
    trim: { kind: "command", hazardous: true, fields, reply: fields },
    flaps: { kind: "control", fields: { by: half } },
    tuning: { kind: "parameters", fields: { a: { ...half, default: 1 }, b: { ...half, default: 1 } } },
  }), { commands: { trim: (values) => values }, controls: { flaps: () => {} } });`);

async function connect() {
  const rig = await startRig({
    code: (await app).code,
    radio: DEAF_PROFILES["e32-2.4k"],
    options: { console: false },
  });
  while (!rig.station.parameters) await rig.run(1000);
  return { ...rig, terminal: new CommandLine(rig.station, []) };
}

describe("a station on a LoRa radio", () => {
  it("asks about, records and so publishes the values that run, not those that were given", async () => {
    const { station, terminal, run, entriesOf } = await connect();
    terminal.run("trim 1.3 9.8,0.2 16777217");
    expect(terminal.question).toMatch(/^trim by=1.5 pair=9.5,0 big=16777216 is hazardous/);
    terminal.run("yes");
    station.sendCommand("trim", { by: 1.3, pair: [9.8, 0.2], big: 16_777_217 }, { expiryMs: 30_000 });
    station.sendControl("flaps", { by: 1.3 });
    await run(20_000);
    const ran = { by: 1.5, pair: [9.5, 0], big: 16_777_216 };
    expect(entriesOf("outcome").map(({ reply }) => reply)).toEqual([ran, ran]);
    expect(entriesOf("command").map(({ values }) => values)).toEqual([ran, ran]);
    expect(entriesOf("control")[0].values).toEqual({ by: 1.5 });
    expect(parameterChanges(station, { a: 1.1, b: 1.3 })).toEqual([{ name: "b", from: 1, to: 1.5 }]);
  });

  it("lets a value typed later win over a file that is still being set", async () => {
    const { station, terminal, run } = await connect();
    const loading = setParameters(station, parameterChanges(station, { a: 5, b: 5 }));
    terminal.run("/set b 1");
    await run(30_000);
    expect((await loading).changes).toEqual([{ name: "a", from: 1, to: 5 }]);
    expect(station.parameters).toEqual({ a: 5, b: 1 });
    expect(parameterChanges(station, { a: 5, b: 1 })).toEqual([]);
  });
});
