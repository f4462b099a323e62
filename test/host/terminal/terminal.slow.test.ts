import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Writable } from "node:stream";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { findOnPath } from "../../../hil/board/programs.js";
import { parseCatalog } from "../../../host/messages/parse.js";
import { printable } from "../../../host/printable.js";
import { CommandLine } from "../../../host/terminal/commands.js";
import { FlightNotes } from "../../../host/terminal/flight-notes.js";
import { LineWriter } from "../../../host/terminal/line-writer.js";
import { Panel, paint } from "../../../host/terminal/panel.js";
import { CLI_ARGS, tempDir, until } from "../../support/cli.js";
import { serveRadio, typedAircraft } from "../../support/far-end.js";
import { streamMcap } from "../../support/recording.js";
import { fixNear, SURVEY } from "../../support/survey-flight.js";
import { definitions, START_MS, sample } from "../../support/synthetic-flight.js";

const ESCAPE = "\x1b]0;title\x07";
const catalog = parseCatalog(
  JSON.stringify({
    power: {
      kind: "telemetry",
      fields: {
        volts: { type: "u16", scale: 0.01, unit: `V${ESCAPE}`, alarm: { below: 10 } },
        note: { type: "string", maxBytes: 32 },
      },
    },
    release: { kind: "command", hazardous: true, fields: { count: { type: "u8", max: 3 } } },
    rename: {
      kind: "command",
      fields: {
        part: { type: "enum", values: ["wing", "tail", ESCAPE] },
        label: { type: "string", maxBytes: 16 },
      },
    },
  }),
);

function commandLine() {
  const sendCommand = vi.fn();
  return { line: new CommandLine({ catalog, sendCommand, status: () => ({}) }, []), sendCommand };
}

describe("typed commands", () => {
  it.each(['rename part=wing label="left tip"', "rename 'left tip' part=wing", '  rename wing "left tip" '])(
    "take values by name or in order: %s",
    (text) => {
      const { line, sendCommand } = commandLine();
      line.run(text);
      expect(sendCommand.mock.calls).toEqual([["rename", { part: "wing", label: "left tip" }]]);
    },
  );

  it.each([
    ["launch", /no command "launch"/],
    ["rename wing", /label is missing/],
    ["rename wing a b", /"b" is one value too many/],
    ["rename side=left", /has no field side/],
    ["rename part=wing part=tail a", /part is given twice/],
    ["rename nose a", /part must be one of/],
    ['rename wing "a', /quote is not closed/],
    ["release 4", /count.*4/],
    ["/gdp 1", /pairs of hex digits/],
  ])("send nothing for %s, and say why", (text, message) => {
    const { line, sendCommand } = commandLine();
    expect(() => line.run(text)).toThrow(message);
    expect([sendCommand.mock.calls, line.question]).toEqual([[], undefined]);
  });

  it("send a hazardous command only after yes", () => {
    const { line, sendCommand } = commandLine();
    line.run("release 1");
    expect(() => line.run("")).toThrow(/not confirmed/);
    expect(() => line.run("yes")).toThrow(/no command/);
    line.run("release 2");
    expect(sendCommand).not.toHaveBeenCalled();
    line.run("yes");
    expect(sendCommand.mock.calls).toEqual([["release", { count: 2 }]]);
  });

  it.each([
    ["re", ["release ", "rename "]],
    ["/st", ["/status "]],
    ["rename ", ["part=", "label="]],
    ["rename part=", ["part=wing ", "part=tail "]],
    ["rename part=wing ", ["label="]],
  ])('complete "%s"', (text, candidates) => {
    expect(commandLine().line.complete(text)[0]).toEqual(candidates);
  });
});

describe("the station's own commands", () => {
  const tuning = parseCatalog(
    JSON.stringify({
      tuning: {
        kind: "parameters",
        fields: {
          bank: { type: "u8", min: 5, max: 60, unit: "deg", default: 35 },
          lights: { type: "bool", default: false },
        },
      },
    }),
  );

  function tuned(outcome = "done") {
    const station = {
      ...{ catalog: tuning, parameters: { bank: 40, lights: false }, status: () => ({}) },
      ...{
        mark: vi.fn(),
        switchAircraft: vi.fn(),
        setParameter: vi.fn(() => ({ outcome: Promise.resolve({ outcome }) })),
      },
    };
    const line = new CommandLine(station, []);
    const run = async (text) => {
      const { lines, later } = line.run(text);
      return (await later) ?? lines;
    };
    return { station, run, path: join(tempDir(), "my tuning.json") };
  }

  it("mark, switch, and list, set and save parameters", async () => {
    const { station, run, path } = tuned();
    for (const text of ["/mark first stall", "/switch", "/switch Red kite", "/set bank=20", "/set lights on"])
      await run(text);
    expect([station.mark.mock.calls, station.switchAircraft.mock.calls]).toEqual([
      [["first stall"]],
      [[undefined], ["Red kite"]],
    ]);
    expect(station.setParameter.mock.calls).toEqual([
      ["bank", 20],
      ["lights", true],
    ]);
    expect((await run("/parameters"))[0]).toBe("  bank    40 deg  (default 35; 5..60)");
    await run(`/save ${path}`);
    expect(JSON.parse(readFileSync(path, "utf8"))).toEqual(station.parameters);
    await expect(run(`/save ${path}`)).rejects.toThrow(/exists/);
  });

  it("load only what differs, however the file was saved, and stop at a refusal", async () => {
    const { station, run, path } = tuned("refused");
    writeFileSync(path, Buffer.from('\ufeff{"bank": 40,\r\n"lights": true}', "utf16le"));
    await run(`/load ${path}`);
    writeFileSync(path, '{"bank": 41, "lights": true}');
    expect(await run(`/load ${path}`)).toEqual(["Set 0 of the 2 parameters that differed."]);
    expect(station.setParameter.mock.calls).toEqual([
      ["lights", true],
      ["bank", 41],
    ]);
  });

  it.each([
    ['{"lights": true, "bank": 61}', /bank.*60/],
    ['{"lights": true, "bank": "30"}', /bank/],
    ['{"lights": true, "bank": null}', /bank/],
    ['{"lights": true, "toString": 1}', /no parameter "toString"; it has bank, lights/],
    ["[1]", /JSON object/],
    ["bank,30", /cannot read .*JSON/],
    [" ".repeat(70_000), /at most 65536 bytes/],
  ])("load nothing from a file with a fault in it: %#", async (text, cause) => {
    const { station, run, path } = tuned();
    writeFileSync(path, text);
    await expect(run(`/load ${path}`)).rejects.toThrow(cause);
    expect(station.setParameter).not.toHaveBeenCalled();
  });

  it("search the aircraft's log, and give its last position when the link is lost", () => {
    const notes = new FlightNotes();
    for (const entry of [definitions(SURVEY), fixNear(0, 0, 0), fixNear(1000, 300, 400)]) notes.take(entry);
    for (const text of ["Battery low", "gear up"])
      notes.take({ kind: "log", sampleMs: 0, level: "info", text });
    expect(notes.command().run(["battery"])).toEqual([expect.stringMatching(/Aircraft info: Battery low$/)]);
    expect(notes.take({ kind: "event", code: "link-down", timeMs: START_MS + 4000 })).toEqual([
      expect.stringContaining("Last position: 47.400440, 8.550908; 500 m from home at 053° NE; fix 3 s old"),
    ]);
  });
});

describe("the panel", () => {
  const status = {
    state: "down",
    why: "nothing is heard",
    link: {},
    recording: { path: "a.mcap", sizeBytes: 0 },
  };

  function draw(nowMs, maxRows) {
    const panel = new Panel();
    panel.take({ kind: "definitions", catalog, live: true });
    const values = { volts: 9.5, note: `${ESCAPE}\u202e\n` };
    panel.take({ kind: "telemetry", name: "power", catalogId: catalog.id, sampleMs: 0, values });
    return panel
      .rows(status, nowMs, 40, maxRows)
      .map((row) => row.map((span) => paint(span, false)).join(""));
  }

  it("shows limits and staleness without colour, and the aircraft's text as text", () => {
    const text = draw(8000, 20).join(" ");
    expect(text).toMatch(/LINK DOWN.*nothing is heard.*\(8 s old\).*volts 9\.50 V\\u001b\]0;title\\u0007!!/);
    expect(text).not.toMatch(/[\p{Cc}\u202e]/u);
  });

  it("names the aircraft, warns, waits for the radio's turns, and calls no recording with a loss complete", () => {
    const panel = new Panel();
    panel.take(definitions(SURVEY));
    panel.take(sample(SURVEY, "imu", { gyro: [1, null, 31], odometer: 1234567890.123 }, 0));
    const slow = {
      ...{
        state: "up",
        aircraft: { name: "Skylark", build: "9f3c21aa" },
        listening: true,
        radio: "about 110 B/s",
      },
      warnings: [{ code: "other-station", text: "another station is heard" }],
      link: { turnMs: 3300, radio: { takesTurns: false } },
      recording: { path: "a.mcap", sizeBytes: 0, completeUpToMs: START_MS, lossCount: 2 },
    };
    const textAt = (atMs) =>
      panel
        .rows(slow, START_MS + atMs, 100, 20)
        .flatMap((row) => row.map(({ text }) => text))
        .join(" ");
    expect(textAt(8000)).toMatch(
      /turn 3\.3 s.*Skylark, build 9f3c21aa, listening only.*another station.*110 B\/s.*WITH GAPS.*2 losses/,
    );
    expect(textAt(8000)).toMatch(/gyro 1\.000 +- +31\.000 rad\/s!! +odometer 1234567890\.123 mm/);
    expect(textAt(8000)).not.toMatch(/complete|old/);
    expect(textAt(9000)).toContain("(9 s old)");
  });

  it("fits the rows that it is given", () => {
    expect(draw(0, 4)).toHaveLength(4);
  });
});

describe("output to a reader that has stopped reading", () => {
  it("is bounded, and counts exactly the lines that it skipped", async () => {
    const written = [];
    let resume = null;
    const stream = new Writable({
      write(bytes, _encoding, done) {
        written.push(...bytes.toString().trimEnd().split("\n"));
        if (resume) done();
        else resume = done;
      },
    });
    const [onStall, onSkipped] = [vi.fn(), vi.fn()];
    const writer = new LineWriter(stream, { limitBytes: 1000, onStall, onSkipped });
    for (let line = 0; line < 1000; line++) writer.writeLine(`line ${line}`);
    await until(() => resume);
    expect(stream.writableLength).toBeLessThan(1020);
    resume();
    writer.writeLine("last");
    await writer.drain();
    expect(written.at(-1)).toBe("last");
    expect([onStall.mock.calls.length, onSkipped.mock.calls]).toEqual([1, [[1001 - written.length]]]);
  });
});

describe.skipIf(!findOnPath("script") || process.platform !== "linux")("on a terminal (needs script)", () => {
  it("shows the link and the values, completes a command, and stops cleanly on Ctrl-C", async () => {
    const radio = await serveRadio();
    await typedAircraft(radio);
    const path = join(tempDir(), "flight.mcap");
    const words = [
      process.execPath,
      ...CLI_ARGS,
      "ground",
      "--port",
      radio.port,
      "--record",
      path,
      "--no-console",
    ];
    const terminal = spawn("script", ["-qefc", words.map((word) => `'${word}'`).join(" "), "/dev/null"], {
      env: { ...process.env, TERM: "xterm", NO_COLOR: "1", FORCE_COLOR: undefined },
    });
    onTestFinished(() => void terminal.kill("SIGKILL"));
    let screen = "";
    terminal.stdout.on("data", (bytes) => {
      screen += bytes;
    });
    await until(() => /LINK UP[\s\S]*altitude 0\.0 m/.test(screen));
    terminal.stdin.write("set\tn\tf\tv\t30\r");
    await until(() => screen.includes("setParameter done"));
    expect(screen).toContain("Command 1: setParameter name=failsafeBank value=30");
    terminal.stdin.write("\x03");
    expect((await once(terminal, "exit"))[0]).toBe(0);
    expect(streamMcap(readFileSync(path)).done).toBe(true);
  });
});

it.for(["plain", "höhe", "\x7f", "\x9b2J", "\u202e", "\x1b[2J\n"])(
  "JSON Lines with %j hold nothing that a terminal acts on, and read back the same",
  (text) => {
    const values = [{ text: "before" }, { text }];
    const lines = values.map((value) => printable(JSON.stringify(value)));
    expect(lines.join("")).not.toMatch(/[\p{Cc}\u202e]/u);
    expect(lines.map((line) => JSON.parse(line))).toEqual(values);
  },
);
