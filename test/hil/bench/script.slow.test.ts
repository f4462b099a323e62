import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { packageRoot } from "../../../host/package-root.js";
import { openRecording } from "../../../host/record/reader.js";
import { failures, runVirtually, written } from "../../support/bench.js";
import { tempDir } from "../../support/cli.js";
import { projectOf } from "../../support/projects.js";

const app = join(packageRoot(), "firmware/examples/aircraft.ts");
const fly = (scenario, options?) => runVirtually(written(scenario, { app }), options);

describe("the guide's failsafe scenario", () => {
  const guide = readFileSync(join(packageRoot(), "docs/guide/testing.md"), "utf8");
  const scenario = [...guide.matchAll(/```yaml\r?\n(.*?)```/gs)].find(([text]) =>
    text.includes("sticks"),
  )?.[1] as string;

  it("sends real sticks, and passes", async () => {
    const result = await fly(scenario);
    expect(failures(result)).toEqual({});
    expect(result.figures?.up.wdp.sent).toBeGreaterThan(400);
  });

  it("fails if the radio is never cut", async () => {
    expect(Object.keys(failures(await fly(scenario.replace("outage: true", "delay: 30ms"))))).toEqual([
      expect.stringContaining("failsafe true"),
    ]);
  });
});

describe("bytes that are spelt out", () => {
  const BYTES =
    'duration: 3s\ntraffic: { up: { wdp: { rate: 25Hz, hex: "00 00 80 00" }, gdp: { rate: 1, hex: "01" } } }';

  it("are reported if the app cannot decode them", async () => {
    expect(failures(await fly(BYTES))).toEqual({
      "the app reads up.gdp": expect.stringContaining("has no onGdp"),
      "the app reads up.wdp": expect.stringContaining("has no onWdp"),
    });
  });

  it("are not if it has a handler for them", async () => {
    const source = `import { defineMessages, startApp } from "kiteline/firmware";
      const messages = defineMessages({ tick: { kind: "telemetry", fields: { n: { type: "u8" } } } });
      startApp(messages, { onWdp: () => print("read") });`;
    const result = await runVirtually(
      written(`${BYTES}\nexpect: { prints: read }`, { app: projectOf({}, source) }),
    );
    expect(Object.keys(failures(result))).toEqual(["the app reads up.gdp"]);
  });
});

describe("a script", () => {
  it("is played on a LoRa radio, through a reboot of each end, and recorded whole", async () => {
    const source = `import { defineMessages, startApp } from "kiteline/firmware";
      const messages = defineMessages({
        state: { kind: "telemetry", fields: { flap: { type: "i8" }, gain: { type: "u8", scale: 0.1 } } },
        flaps: { kind: "control", fields: { angle: { type: "i8" }, brake: { type: "bool" } } },
        double: { kind: "command", fields: { n: { type: "u8" } }, reply: { n: { type: "u16" } } },
        settings: { kind: "parameters", fields: { gain: { type: "u8", scale: 0.1, default: 1 } } },
      });
      let flap = 0;
      const app = startApp(messages, {
        controls: { flaps: (values) => { flap = values.angle; } },
        commands: { double: (values) => (values.n ? { n: 2 * values.n } : "not zero") },
      });
      setInterval(() => app.send.state({ flap, gain: app.parameters.gain }), 1000);`;
    const scenario = `duration: 150s
radio: e32-2.4k
aircraft: glider
send:
  - { control: flaps, rate: 1Hz, values: { angle: 5 } }
  - { at: 40s, for: 15s, control: flaps, rate: 1Hz, values: { angle: -20 } }
  - { parameter: gain, value: 2.3 }
  - { at: 30s, command: double, values: { n: 21 }, reply: { n: 42 }, by: 40s }
  - { at: 130s, command: double, values: { n: 0 }, outcome: refused }
faults: [{ at: 60s, reboot: aircraft }, { at: 100s, for: 2s, reboot: ground }]
expect:
  samples:
    - { message: state, from: 47s, until: 55s, values: { flap: { below: -19 } } }
    - { message: state, from: 61s, by: 95s, values: { flap: 5, gain: 2.3 } }`;
    const record = join(tempDir(), "flight.mcap");
    const flight = written(scenario, { app: projectOf({ board: "pico", name: "glider" }, source) });
    const result = await runVirtually(flight, { record });
    expect(failures(result)).toEqual({});
    expect(await runVirtually(flight)).toEqual(result);

    const recording = await openRecording(record);
    const entries = [];
    for await (const batch of recording.batches()) entries.push(...batch);
    recording.close();
    const ofKind = (kind) => entries.filter((entry) => entry.kind === kind);
    expect(
      ofKind("outcome").map(({ commandId, name, outcome }) => `${commandId} ${name} ${outcome}`),
    ).toEqual(["1 set gain done", "2 double done", "3 double refused"]);
    expect(ofKind("marker").map(({ text }) => text)).toEqual([
      "test, seed 1",
      "reboot aircraft",
      "reboot ground",
    ]);
    expect(ofKind("control")).toHaveLength(result.figures?.up.wdp.sent as number);
    const ids = ofKind("telemetry").map(({ id }) => `${id.stream} ${id.index}`);
    expect(new Set(ids).size).toBe(ids.length);
    expect(ids.length).toBeGreaterThan(145);
  });

  it("fails each item that is not met, and says what came", async () => {
    const result = await fly(`duration: 10s
send:
  - { at: 3s, command: ping, by: 3001ms }
  - { at: 4s, command: ping, outcome: [refused, expired] }
  - { at: 5s, command: whereIsHome, reply: { distance: { above: 1000 } } }
  - { at: 0s, for: 10ms, control: sticks }
expect:
  samples:
    - { message: flight, by: 5s, values: { altitude: { above: 500 } } }
    - { message: status, from: 2s, until: 5s, values: { failsafe: no } }`);
    expect(failures(result)).toEqual({
      "sticks from 0ms": expect.stringContaining("none was sent"),
      "ping at 3s": expect.stringMatching(/^done at 3\.\d+s; expected done by 3.001s$/),
      "ping at 4s": expect.stringContaining("expected refused or expired"),
      "whereIsHome at 5s": expect.stringMatching(
        /with distance \d+ at .*expected done with distance above 1000/,
      ),
      "flight altitude above 500 by 5s": expect.stringMatching(/^none of \d+ fits; the last had altitude 0/),
      "status failsafe false from 2s until 5s": expect.stringMatching(/^failsafe true at 2/),
    });
  });

  it("fails if the aircraft that it names is not there", async () => {
    const result = await fly("duration: 3s\nsettle: 2s\naircraft: other\nsend: { command: ping }");
    expect(failures(result)).toMatchObject({
      "G2 everything arrives": expect.stringContaining('the link to "other" is not up'),
      "the app's messages": "the app gave no definitions",
    });
  });

  it.each([
    [
      "send:\n  - control: stiks",
      ':3: send.control: "stiks" is not a control of the app\'s; did you mean "sticks"?',
    ],
    ["send:\n  - control: ping", ":3: send.control: ping is a command, not a control"],
    [
      "send:\n  - control: sticks\n    values:\n      rol: 1",
      ':5: send.values.rol: sticks has no "rol"; did you mean "roll"?',
    ],
    [
      "send:\n  - control: sticks\n    values:\n      roll: 2",
      ":5: send.values.roll: sticks.roll is 2, outside -1 to 1",
    ],
    ["send:\n  - { control: sticks, values: { roll: 0,5 } }", ":3: send.values.5: sticks has no"],
    ["send:\n  - command: arm", ':3: send.command: arm is hazardous; add "confirm: true"'],
    [
      "send:\n  - { command: setParameter, values: { value: 9 } }",
      ":3: send.values: setParameter.name must be one of",
    ],
    [
      "send:\n  - { command: ping, reply: { n: 1 } }",
      ':3: send.reply.n: the reply to ping has no "n"; it has none',
    ],
    ["send:\n  - { command: ping, rate: 5Hz }", ":3: send.rate: a command has no such key"],
    [
      "send:\n  - { command: ping, at: 3s, by: 1s }",
      ":3: send.by: this is a time of the run; write one after 3s",
    ],
    [
      "send:\n  - { parameter: maxBank, value: five }",
      ':3: send.value: maxBank must be a number, not "five"',
    ],
    ["send:\n  - { parameter: maxBank, value: 99 }", "maxBank is 99, outside 5 to 60"],
    ["send:\n  - { parameter: maxBank }", ':3: send: add the "value"'],
    ["send:\n  - { at: 1s }", ":3: send: nothing is sent here"],
    [
      "expect:\n  samples: { message: status, values: { mode: manul } }",
      ":3: expect.samples.values.mode: mode must be one of",
    ],
    [
      "expect:\n  samples: { message: gps, values: { satellites: { over: 5 } } }",
      ":3: expect.samples.values.satellites.over: unknown key",
    ],
    ["expect:\n  samples: { message: gps, by: 9s }", ":3: expect.samples.by: the run is over by then"],
  ])("is refused by its line: %j", async (lines, message) => {
    await expect(async () => fly(`duration: 5s\n${lines}`)).rejects.toThrow(message);
  });

  it("needs an app", () => {
    expect(() => written("duration: 5s\nsend: { command: ping }")).toThrow(
      ":2: send: only an app has messages",
    );
  });
});

it("records over an earlier simulation, and over no other file", async () => {
  const record = join(tempDir(), "flight.mcap");
  const scenario = written("duration: 2s\naircraft: glider\ntraffic: { down: { gdp: { rate: 5 } } }");
  for (const _ of [1, 2]) expect(failures(await runVirtually(scenario, { record }))).toEqual({});
  writeFileSync(record, "notes");
  await expect(runVirtually(scenario, { record })).rejects.toThrow(record);
  expect(readFileSync(record, "utf8")).toBe("notes");
});
