import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { DEAF_PROFILES, directionSettings, PROFILES, randomRadio } from "../../../hil/ether/index.js";
import { settingsAt } from "../../../hil/scenario/faults.js";
import { findScenario, loadScenario } from "../../../hil/scenario/load.js";
import { written } from "../../support/bench.js";
import { tempDir } from "../../support/cli.js";

const HEAD = "duration: 10s\ntraffic: { down: { gdp: { rate: 5 } } }\n";
const SAMPLE = `description: Höhe
duration: 1.5 min
radio:
  profile: sik
  down:
    dropPackets: 7%
traffic:
  down:
    gdp: { size: 200, rate: max }
faults:
  - at: 10s
    for: 500ms
    outage: true
expect:
  down:
    minGoodput: 50%
`;

function load(content: string | Uint8Array) {
  const path = join(tempDir(), "test.yaml");
  writeFileSync(path, content);
  return loadScenario(path);
}

describe("a scenario file", () => {
  it("is read into milliseconds, shares and bytes", () => {
    const scenario = load(SAMPLE);
    expect(scenario).toMatchObject({
      name: "test",
      description: "Höhe",
      durationMs: 90_000,
      traffic: { down: { gdp: { sizeBytes: 200, perSecond: Infinity } } },
      faults: [{ fromMs: 10_000, toMs: 10_500, direction: "both", settings: { outage: true } }],
      expect: { down: { minGoodput: 2880 } },
    });
    expect(directionSettings(scenario.radio, "down").packetDrop).toBe(0.07);
    expect(directionSettings(scenario.radio, "up")).toEqual(directionSettings(PROFILES.sik, "up"));
  });

  it.each([
    ["a byte-order mark and CRLF", `\ufeff${SAMPLE.replaceAll("\n", "\r\n")}`],
    ["UTF-16", Buffer.from(`\ufeff${SAMPLE}`, "utf16le")],
    ["no-break spaces", SAMPLE.replaceAll(" ", "\u00a0")],
    [
      "other spellings",
      SAMPLE.replace("1.5 min", "90 Seconds")
        .replace("7%", "0.07")
        .replace("true", "Yes")
        .replace("sik", "SiK")
        .replace("50%", "2880 B/s"),
    ],
    ["a Markdown fence and a // comment", ["```yaml", "// mine", SAMPLE, "```"].join("\n")],
    ["one fault without its dash", SAMPLE.replace("- at", "  at")],
    [
      "JSON indented with tabs",
      JSON.stringify(
        {
          description: "Höhe",
          duration: "90s",
          radio: { profile: "sik", down: { dropPackets: 0.07 } },
          traffic: { down: { gdp: { size: "200", rate: "max" } } },
          faults: [{ at: "10s", for: "0.5s", outage: true }],
          expect: { down: { minGoodput: 0.5 } },
        },
        undefined,
        "\t",
      ),
    ],
  ])("reads the same with %s", (_name, content) => {
    expect(load(content)).toEqual(load(SAMPLE));
  });

  it.each([
    ["falts: []", '3: falts: unknown key; did you mean "faults"?'],
    ["radio:\n  drop_packets: 1%", '4: radio.drop_packets: unknown key; did you mean "dropPackets"?'],
    ["radio:\n  delayMs: 20", '4: radio.delayMs: unknown key; did you mean "delay"?'],
    ["radio: { delay:20ms }", "3: radio.delay:20ms: unknown key; put a space after the colon"],
    ["link: { colour: red }", "3: link.colour: unknown key; choose from key, encrypt, backlog"],
    ["radio: sick", '3: radio.profile: "sick" is not known; did you mean "sik"?'],
    ["radio:", "3: radio.profile: has no value"],
    ["radio: missing.yaml", /3: radio.profile: .*missing.yaml: no such file/],
    ["radio:\n  dropPackets: 5", "4: radio.dropPackets: 5 is out of range; did you mean 5%?"],
    ["radio:\n  dropPackets: 150%", '4: radio.dropPackets: "150%" is out of range; write from 0% to 100%'],
    ["radio:\n  delay: 20", "4: radio.delay: 20 has no unit; write it like 250ms"],
    ["radio:\n  delay: -1s", '4: radio.delay: "-1s" is out of range'],
    ["radio:\n  delay: 1,5s", '4: radio.delay: "1,5s" is ambiguous'],
    ["radio:\n  delay: .inf", "4: radio.delay: Infinity is not a time"],
    ["radio:\n  buffer: 1.5", "4: radio.buffer: 1.5 is not a whole number"],
    ["radio:\n  airRate: 64 kb/s", '4: radio.airRate: "64 kb/s" is not a data rate'],
    ["radio:\n\tdelay: 1s", "4: a tab indents this line"],
    ["radio: { deaf: { overhead: 4 } }", "3: radio.deaf: give either an airRate, or LoRa's"],
    ["radio: { profile: sik, deaf: { airRate: 9 kbit/s } }", "3: radio.deaf: a radio either takes turns or"],
    [
      "radio: { profile: hc12-9600, airRate: 90 B/s }",
      "3: radio: a radio that does not take turns has its airRate",
    ],
    ["faults: { at: 1s, neighbour: aircraft }", "3: faults.neighbour: only radios that do not take turns"],
    [
      "link: { dutyCycle: { share: 1ppm, airRate: 300 B/s } }",
      "3: link.dutyCycle: dutyCycle leaves 1 bytes an hour",
    ],
    ["duration: 5s", "3: this key appears twice"],
    [
      "faults:\n  - at: 1s\n    outage: true\n  - at: 10s\n    outage: true",
      "6: faults.at: the run is over by then; write a time under 10s",
    ],
    ["faults:\n  - outage: true", "4: faults.at: is missing"],
    ["faults:\n  - at: 1s", "4: faults: nothing happens here"],
    ["faults:\n  - { at: 1s, outage: maybe }", '4: faults.outage: "maybe" is neither true nor false'],
    ["faults:\n  - { at: 1s, every: 2s, outage: true }", "4: faults.every: the fault would never end"],
    ["faults:\n  - { at: 1s, reboot: ground, echo: true }", "4: faults: this holds faults of two kinds"],
    [
      "faults:\n  - { at: 1s, reboot: ground, direction: up }",
      "4: faults.direction: only faults of the radio",
    ],
    [
      "expect:\n  up:\n    maxCommandLatency: 1s",
      "5: expect.up.maxCommandLatency: nothing is sent that this could measure; add traffic.up.wdp",
    ],
    ["expect:\n  down: { minGoodput: 6000 B/s }", "4: expect.down.minGoodput: the UART is slower than that"],
    ["expect:\n  guarantees: [G99]", '4: expect.guarantees: "G99" is not known'],
    ["expect:\n  prints: hello", "4: expect.prints: only an app prints"],
    ["__proto__: { duration: 1s }", "3: __proto__: unknown key"],
  ])("refuses %j with its line and a cure", (lines, message) => {
    expect(() => written(HEAD + lines)).toThrow(
      typeof message === "string" ? `test.yaml:${message}` : message,
    );
  });

  it.each([
    ["", "the file is empty"],
    ["- 1", "a list is not a mapping"],
    ["duration: 10s", "nothing would be sent"],
    ["duration: 10s\ntraffic: { up: { wdp: { rate: 1, size: 129 } } }", "write from 4 bytes to 128 bytes"],
    [Buffer.from("duration: 10s\ndescription: Höhe", "latin1"), "line 2 is not UTF-8"],
    ["#".repeat(300_000), "over 256 KB"],
  ])("refuses a file that is no scenario (%#)", (content, message) => {
    expect(() => load(content)).toThrow(message);
  });

  it.each([
    ["delay: 500\u00b5s", { delayMs: 0.5 }],
    ["delay: 500 \u03bcs", { delayMs: 0.5 }],
    ["delay: 500us", { delayMs: 0.5 }],
    ["jitter: 250 Microseconds", { jitterMs: 0.25 }],
    ["delay: 5e5ns", { delayMs: 0.5 }],
    ["fadeEvery: 1min 30s", { fadeEveryMs: 90_000 }],
    ["fadeEvery: 1m1.5s", { fadeEveryMs: 61_500 }],
    ["airRate: 2 kB/s", { airBytesPerSecond: 2048 }],
    ["airRate: 1 Mbit/s", { airBytesPerSecond: 125_000 }],
    ["buffer: 1MB", { bufferBytes: 2 ** 20 }],
    ["dropPackets: 5\u2030", { packetDrop: 0.005 }],
    ["bursts: 30/min", { burstsPerSecond: 0.5 }],
    ["baud: 115.2k", { baud: 115_200 }],
  ])("reads %j", (setting, expected) => {
    expect(written(`${HEAD}radio: { ${setting} }`).radio).toMatchObject(expected);
  });

  it.each([
    ["hc12-9600", "{ baud: 9600, deaf: { airRate: 15 kbit/s, overhead: 10 } }"],
    ["e32-2.4k", "{ baud: 9600, deaf: { spreadingFactor: 11, bandwidth: 500kHz, overhead: 5 } }"],
    ["e32-1.2k", "{ profile: e32-2.4k, deaf: { bandwidth: 250 kHz } }"],
  ])("can spell out the air of the %s", (name, radio) => {
    expect(written(`${HEAD}radio: ${radio}`).radio.deaf).toEqual(DEAF_PROFILES[name].deaf);
  });

  const many = (count, item) => Array.from({ length: count }, (_, at) => item(at.toString(36)));
  it.each([
    [
      "28,000 keys",
      many(28_000, (id) => `k${id}: 1`).join("\n"),
      "28002 keys in one mapping, and the limit is 100",
    ],
    [
      "28,000 keys of JSON",
      `radio: {${many(28_000, (id) => `"${id}":1`)}}`,
      "keys in one mapping, and the limit is 100",
    ],
    ["60,000 items", `faults: [${many(60_000, () => "{}")}]`, "items in one list, and the limit is 1000"],
    [
      "28,000 keys in 400 faults",
      `faults: [${many(400, () => `{${many(70, (id) => `k${id}: 1`)}}`)}]`,
      "unknown key",
    ],
    ["brackets 200 deep", `faults: ${"[".repeat(200)}${"]".repeat(200)}`, "nested more than 20 deep"],
    [
      "brackets 20,000 deep",
      `faults: ${"[".repeat(20_000)}${"]".repeat(20_000)}`,
      "nested more than 20 deep",
    ],
    ["a number of 200,000 digits", `settle: "${"1".repeat(200_000)}x1"`, "is not a time"],
  ])("refuses %s", (_what, lines, message) => {
    expect(() => load(HEAD + lines)).toThrow(message);
  });

  it("finds a profile and an app beside itself, and blames the profile's own line", () => {
    const folder = tempDir();
    mkdirSync(join(folder, "radios"));
    writeFileSync(
      join(folder, "s.yaml"),
      "duration: 5s\napp: app.ts\nradio: { profile: radios\\mine.yaml, delay: 7ms }",
    );
    writeFileSync(join(folder, "radios/mine.yaml"), "baud: 9600\nup: { delay: 1s, loseBytes: 1% }");
    const { radio, app } = loadScenario(join(folder, "s.yaml"));
    expect(app?.entry).toBe(join(folder, "app.ts"));
    expect(radio.baud).toBe(9600);
    expect(directionSettings(radio, "up")).toMatchObject({ delayMs: 7, byteLoss: 0.01 });
    writeFileSync(join(folder, "radios/mine.yaml"), "baud: 9600\ndealy: 1s");
    expect(() => loadScenario(join(folder, "s.yaml"))).toThrow(
      'mine.yaml:2: dealy: unknown key; did you mean "delay"?',
    );
  });

  it("may leave its description empty", () => {
    expect(written(`${HEAD}description:`).description).toBe("");
  });

  it("suggests the built-in scenario that a name meant", () => {
    expect(() => findScenario("slowair")).toThrow('did you mean "slow-air"?');
  });
});

it("lays faults over the radio for their time and direction, and repeats them", () => {
  const { radio, faults } = written(`${HEAD}faults:
  - { at: 1s, for: 6s, delay: 100ms }
  - { at: 2s, for: 1s, every: 3s, direction: up, delay: 300ms }`);
  const delays = (direction) =>
    [0, 1, 2, 3, 5, 7, 8, 10].map((s) => settingsAt({ radio, faults }, direction, s * 1000)[0].delayMs);
  expect(delays("up")).toEqual([20, 100, 300, 100, 300, 20, 300, 20]);
  expect(delays("down")).toEqual([20, 100, 100, 100, 100, 20, 20, 20]);
});

describe("a radio that changes in flight", () => {
  it("falls to another modulation and returns, and keeps listening before it talks", () => {
    const { radio, faults } = written(`${HEAD}radio: { profile: e32-9.6k, deaf: { listen: 10ms } }
faults: [{ at: 2s, for: 3s, deaf: { spreadingFactor: 11, bandwidth: 250kHz } }]`);
    expect(radio.deaf.listenMs).toBe(10);
    expect(faults[0].label).toBe("SF11 at 250 kHz");
    expect(settingsAt({ radio, faults }, "up", 2000)[0].modulation).toEqual(
      DEAF_PROFILES["e32-1.2k"].deaf.modulation,
    );
    expect(settingsAt({ radio, faults }, "up", 5000)[0].modulation).toEqual(
      DEAF_PROFILES["e32-9.6k"].deaf.modulation,
    );
    expect(() => written(`${HEAD}faults: [{ at: 2s, deaf: { airRate: 300 B/s } }]`)).toThrow(
      'write "airRate"',
    );
  });

  it("may be drawn from a seed, and either end may pause", () => {
    const { radio, faults } = written(`${HEAD}radio: random-7
faults: [{ at: 1s, stall: 50ms }, { at: 2s, stallGround: 100ms }]`);
    expect(radio).toMatchObject(randomRadio(7));
    expect(faults).toMatchObject([
      { kind: "stall", end: "aircraft", toMs: 1050 },
      { kind: "stall", end: "ground", toMs: 2100 },
    ]);
  });
});
