import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Writable } from "node:stream";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { findOnPath } from "../../../hil/board/programs.js";
import { parseCatalog } from "../../../host/messages/parse.js";
import { CommandLine } from "../../../host/terminal/commands.js";
import { Outlet } from "../../../host/terminal/outlet.js";
import { Panel, paint } from "../../../host/terminal/panel.js";
import { CLI_ARGS, tempDir, until } from "../../support/cli.js";
import { serveRadio, typedAircraft } from "../../support/far-end.js";
import { streamMcap } from "../../support/recording.js";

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
  return { line: new CommandLine({ catalog, sendCommand }, []), sendCommand };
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
    const outlet = new Outlet(stream, { limitBytes: 1000, onStall, onSkipped });
    for (let line = 0; line < 1000; line++) outlet.writeLine(`line ${line}`);
    await until(() => resume);
    expect(stream.writableLength).toBeLessThan(1020);
    resume();
    outlet.writeLine("last");
    await outlet.drain();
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
