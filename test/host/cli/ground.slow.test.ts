import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createKeyFile, readKeyFile } from "../../../host/key-file.js";
import { runCli, startCli, tempDir, until } from "../../support/cli.js";
import { bareAircraft, every, rawPayloads, serveRadio, typedAircraft } from "../../support/far-end.js";
import { mcapEntries, streamMcap } from "../../support/recording.js";

function ground(radio, extra = [], options = {}) {
  const cwd = tempDir();
  const args = ["ground", "--port", radio.port, "--record", "flight.mcap", "--no-console", ...extra];
  return { ...startCli(args, { cwd, ...options }), args, cwd, path: join(cwd, "flight.mcap") };
}

function jsonLines(text) {
  return text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
}

describe("kiteline ground", () => {
  it("prints decoded telemetry as JSON Lines, and runs a script of commands", async () => {
    const radio = await serveRadio({ packetDrop: 0.05 });
    await typedAircraft(radio);
    const script = ["arm", "yes", "arm", "yes", "setParameter maxBank value=99", "ping", "/quit"];
    const station = ground(radio, [], { input: script.join("\r\n") });
    const { code, stdout, stderr } = await station.exited;

    expect(code).toBe(0);
    const entries = jsonLines(stdout);
    expect(entries.filter(({ kind }) => kind === "outcome")).toMatchObject([
      { name: "arm", outcome: "done" },
      { name: "arm", outcome: "refused", reason: "already armed" },
      { name: "ping", outcome: "done" },
    ]);
    expect(stderr).toMatch(/Not sent: .*value.*99/);
    expect(entries.find(({ name }) => name === "flight")).toMatchObject({ values: { mode: "disarmed" } });
    const recorded = streamMcap(readFileSync(station.path));
    expect(recorded.done).toBe(true);
    expect(
      recorded.messages.filter(({ topic }) => !topic.startsWith("/kiteline/")).map(({ entry }) => entry),
    ).toEqual(entries);
  });

  it("keeps terminal escapes from the aircraft as text", async () => {
    const radio = await serveRadio();
    await typedAircraft(
      radio,
      `import { defineMessages, startApp } from "kiteline/firmware";
      const text = "\\x1b[2J\\x9b1m\\x07\\r";
      const messages = defineMessages({
        say: { kind: "telemetry", fields: { text: { type: "string", maxBytes: 16 } } },
        ask: { kind: "command", description: text, fields: {} },
      });
      startApp(messages, { commands: { ask: () => text } }).send.say({ text });`,
    );
    const station = ground(radio, [], { input: "ask\n/help\n" });
    await station.waitFor(/"name":"say"/);
    await station.waitFor(/The station's/);
    const { stdout, stderr } = await station.stop();
    expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
    expect(stderr).toContain("refused");
    expect(jsonLines(stdout).find(({ name }) => name === "say").values.text).toBe("\x1b[2J\x9b1m\x07\r");
  });

  it("flies with a key that it never shows or records, and keeps the avoided bytes off the wire", async () => {
    const keyFile = join(tempDir(), "a.key");
    createKeyFile(keyFile);
    const key = Buffer.from(readKeyFile(keyFile));
    const radio = await serveRadio();
    const aircraft = bareAircraft(radio, { key });
    const { toAircraft } = radio;
    const uplink = new Set();
    radio.toAircraft = (bytes) => {
      for (const byte of bytes) uplink.add(byte);
      toAircraft(bytes);
    };
    aircraft.offer(5);
    const input = `/gdp ${"00".repeat(1025)}\n/gdp fdfe00fe\n`;
    const station = ground(radio, ["--key-file", keyFile, "--avoid-bytes", "sik"], { input });
    await until(() => aircraft.backlogBytes() === 0 && aircraft.received.length > 0);
    const { stdout, stderr } = await station.stop();

    expect(aircraft.received).toEqual(["fdfe00fe"]);
    expect([0xfd, 0xfe].filter((byte) => uplink.has(byte))).toEqual([]);
    expect(stderr).toMatch(/Not sent: .*1024.*1025/);
    expect(rawPayloads(mcapEntries(station.path))).toEqual(aircraft.accepted);
    const everything = stdout + stderr + readFileSync(station.path, "latin1");
    for (const form of ["hex", "base64", "latin1"]) expect(everything).not.toContain(key.toString(form));
  });

  it("finishes the recording and stops when its reader closes the pipe", async () => {
    const radio = await serveRadio();
    const aircraft = bareAircraft(radio);
    every(20, () => aircraft.offer(1));
    const station = ground(radio);
    await station.waitFor(/"kind":"raw"/);
    const second = await runCli(station.args.with(2, (await serveRadio()).port), { cwd: station.cwd });
    expect(second.stderr).toMatch(/^kiteline: another station is recording to flight\.mcap.*\n$/);

    station.child.stdout.destroy();
    expect((await station.exited).code).toBe(0);
    expect(streamMcap(readFileSync(station.path)).done).toBe(true);
  });

  it.each([
    [["--port", "/no/such/tty"], /port \/no\/such\/tty does not exist/],
    [["--port", "/no/such/tty", "--baud", "fast"], /--baud.*whole number from/],
    [["--port", "/no/such/tty", "--key-file", "a.key"], /cannot read the key file a\.key/],
    [["--port", "/no/such/tty", "--avoid-bytes", "300"], /--avoid-bytes.*300/],
    [["--port", "/no/such/tty", "--aircraft", "x".repeat(33)], /--aircraft.*32/],
    [["--port", "/no/such/tty", "--duty-cycle", "1%"], /--duty-cycle and --air-rate go together/],
    [["--port", "/no/such/tty", "--duty-cycle", "0.1", "--air-rate", "2400"], /with its sign/],
    [
      ["--port", "/no/such/tty", "--duty-cycle", "0.1%", "--air-rate", "300"],
      /--duty-cycle leaves \d+ bytes an hour/,
    ],
    [["--port", "/no/such/tty", "--project", "."], /holds no project/],
  ])("fails in one line, leaving no recording, for %j", async (args, message) => {
    const cwd = tempDir();
    const { code, stderr } = await runCli(["ground", ...args], { cwd });
    expect([code, stderr.split("\n").length]).toEqual([1, 2]);
    expect(stderr).toMatch(message);
    expect(readdirSync(cwd)).toEqual([]);
  });

  it("refuses to record over another file", async () => {
    const notes = join(tempDir(), "notes.txt");
    writeFileSync(notes, "wind 5 m/s");
    const { code, stderr } = await runCli(["ground", "--port", (await serveRadio()).port, "--record", notes]);
    expect([code, readFileSync(notes, "utf8")]).toEqual([1, "wind 5 m/s"]);
    expect(stderr).toMatch(/notes\.txt is not a Kiteline recording/);
  });
});

describe("a script's exit code", () => {
  it.each([
    ["misspelt or out of range", "pnig\nsetParameter maxBank value=99\n/quit\n"],
    ["refused by the aircraft", "refuse\n/status\n/quit\n"],
    ["hazardous and not confirmed", "drop\nno\n/quit\n"],
  ])("fails when its commands are all %s", async (_, input) => {
    const radio = await serveRadio();
    await typedAircraft(
      radio,
      `import { defineMessages, startApp } from "kiteline/firmware";
      startApp(defineMessages({
        refuse: { kind: "command", fields: {} },
        drop: { kind: "command", hazardous: true, fields: {} },
      }), { commands: { refuse: () => "not now", drop() {} } });`,
    );
    const { code, stderr } = await ground(radio, [], { input }).exited;
    expect([code, stderr.split("\n").at(-2)]).toEqual([
      1,
      expect.stringContaining("none of the piped commands"),
    ]);
  });
});

describe("an option that is given twice", () => {
  const warnings = (stderr) =>
    [...stderr.matchAll(/warning: (--\S+) takes one value/g)].map(([, flag]) => flag);

  it("keeps its last value, with a warning", async () => {
    const args = ["ground", "--baud=9600", "--port", "/no/such/a", "--port", "/no/such/b", "--baud", "1200"];
    const { stderr } = await runCli(args, { cwd: tempDir() });
    expect(warnings(stderr)).toEqual(["--port", "--baud"]);
    expect(stderr).toContain("/no/such/b does not exist");
  });

  it("warns under a command's command too, and not where nothing is dropped", async () => {
    const nested = await runCli(["hil", "run", "none.yaml", "--seed", "1", "--seed", "2"]);
    expect(warnings(nested.stderr)).toEqual(["--seed"]);
    const harmless = "export none.mcap --message a --message b --force --force --to 5 --to 5";
    expect(warnings((await runCli(harmless.split(" "))).stderr)).toEqual([]);
  });
});
