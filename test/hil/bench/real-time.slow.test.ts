import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { Bench } from "../../../hil/bench/bench.js";
import { findInterpreter } from "../../../hil/board/interpreter.js";
import { hasSocat, openPtyPair } from "../../../hil/board/pty.js";
import { RealTimeRig } from "../../../hil/rig/real-time.js";
import { SerialBoard } from "../../../hil/rig/serial.js";
import { findScenario } from "../../../hil/scenario/load.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { packageRoot } from "../../../host/package-root.js";
import { openPort } from "../../../host/transport/port.js";
import { blankBoard } from "../../host/flash/support.js";
import { ALL_TRAFFIC, builtIn, failures, written } from "../../support/bench.js";
import { runCli, tempDir } from "../../support/cli.js";

vi.mock("../../../host/build/bundle.js", { spy: true });
vi.mock("../../../host/transport/port.js", { spy: true });

/** On a busy computer a link can take many seconds to come up, and no WDP message is sent until then. */
const TRAFFIC_MS = 15_000;
// An interpreter that gets too little of the processor never catches up with its timers, and so never links.
vi.setConfig({ maxConcurrency: 2 });

const interpreter = hasSocat() ? findInterpreter() : undefined;
const SKIPPED = interpreter ? "" : " (skipped: it needs socat and espruino-linux)";

describe.skipIf(!interpreter)(`on Espruino, over pseudo-terminals${SKIPPED}`, { timeout: 180_000 }, () => {
  // Built ahead: a build would hold up the runs that are already under way in this process.
  const firmware = new Map();
  beforeAll(async () => {
    for (const name of ["main.ts", "keyed-main.ts"]) {
      const entry = join(packageRoot(), "hil/bench/firmware", name);
      firmware.set(entry, await bundleFirmware({ entry }));
    }
    vi.mocked(bundleFirmware).mockImplementation(async ({ entry }) => firmware.get(entry));
    return () => vi.mocked(bundleFirmware).mockReset();
  });
  const run = (given, sabotage?) => {
    const scenario = { ...given, durationMs: Math.max(given.durationMs, TRAFFIC_MS) };
    return new Bench({ kind: "espruino" }).run({ scenario, seed: 1, sabotage });
  };

  it.concurrent.for(["smoke", "framing-bytes", "stale-command", "reboot-ground"])(
    "%s passes",
    async (name, { expect }) => {
      const result = await run(builtIn(name));
      expect(failures(result)).toEqual({});
      expect(result).toMatchObject({ verdict: "pass", board: expect.stringMatching(/^Espruino 2v/) });
    },
  );

  it.concurrent("a keyed link rejects replays across a reboot", async ({ expect }) => {
    const faults =
      "faults: [{ at: 0s, duplicateFrames: 50%, duplicateWithin: 3s }, { at: 4s, reboot: aircraft }]";
    const result = await run(
      written(`duration: ${TRAFFIC_MS}ms\nlink: { key: true }\n${ALL_TRAFFIC}\n${faults}`),
    );
    expect(failures(result)).toEqual({});
    const unpassed = result.checks.filter(({ status }) => status !== "passed");
    expect(unpassed).toMatchObject([
      { name: "G9 stays with its own", status: "skipped" },
      { name: "G10 urgent messages in order, once", status: "skipped" },
    ]);
  });

  it.concurrent("a ground that loses a message is caught", async ({ expect }) => {
    expect(Object.keys(failures(await run(written(`duration: 3s\n${ALL_TRAFFIC}`), "loses")))).toEqual([
      "G1 in order, once",
    ]);
  });

  it("the serial rig uploads through the console, reboots through it, and runs again without an upload", async () => {
    const folder = tempDir();
    const board = await blankBoard();
    const duration = `duration: ${TRAFFIC_MS}ms`;
    const smoke = readFileSync(findScenario("smoke"), "utf8");
    writeFileSync(join(folder, "smoke.yaml"), smoke.replace(/^duration:.*/m, duration));
    writeFileSync(join(folder, "plain.yaml"), `${duration}\n${ALL_TRAFFIC}`);
    const ports = ["--port", board.groundRadio, "--console", board.port, "--json"];

    const first = await runCli(["hil", "run", "smoke.yaml", ...ports, "--radio-path", board.boardRadio], {
      cwd: folder,
    });
    expect(first.code, first.stderr).toBe(0);
    expect(JSON.parse(first.stdout).checks).toContainEqual(
      expect.objectContaining({ name: expect.stringMatching("^G6"), status: "passed" }),
    );
    const second = await runCli(["hil", "run", "plain.yaml", ...ports, "--no-upload"], { cwd: folder });
    expect(second).toMatchObject({ code: 0, stderr: "" });
  });
});

describe("a port that is not there", () => {
  const APP = "duration: 50s\napp: unused.ts\ntraffic: { up: { gdp: { rate: 1, hex: aa } } }";

  it.skipIf(!hasSocat())("any more ends the run as a rig error (needs socat)", async () => {
    const folder = tempDir();
    const cable = await openPtyPair();
    onTestFinished(cable.close);
    writeFileSync(join(folder, "s.yaml"), APP);
    const far = await openPort(cable.b, 57_600);
    far.once("data", () => cable.close());
    const { code, stdout, stderr } = await runCli(
      ["hil", "run", "s.yaml", "--port", cable.a, "--no-upload", "--json", "--junit", "j.xml"],
      { cwd: folder },
    );
    expect(code).toBe(2);
    expect(JSON.parse(stdout)).toMatchObject({ verdict: "error", checks: [] });
    expect(stderr).toBe(
      `kiteline: rig error in s: the radio's port ${cable.a} closed during the run; check its cable\n`,
    );
    expect(readFileSync(join(folder, "j.xml"), "utf8")).toContain('errors="1"');
  });

  it("at the start is a rig error too", async () => {
    const bench = new Bench({
      kind: "serial",
      port: join(tempDir(), "tty"),
      upload: false,
      reset: "console",
      consoleBaud: 9600,
    });
    expect(await bench.run({ scenario: written(APP), seed: 1 })).toMatchObject({
      verdict: "error",
      error: expect.stringContaining("does not exist"),
    });
    expect(() => bench.admit({ scenario: builtIn("smoke") })).toThrow("name its port with --console");
  });
});

it.each([
  ["stall: 1s", true],
  ["stepClock: 1s", true],
  ["reboot: aircraft", true],
  ["reboot: ground", false],
  ["stallGround: 1s", false],
  ["neighbour: aircraft", false],
])("asks for an app's console only for a fault that is typed on it: %s", (fault, isTyped) => {
  const bench = new Bench({
    kind: "serial",
    port: "tty",
    upload: false,
    reset: "console",
    consoleBaud: 9600,
  });
  const scenario = written(`duration: 5s\napp: unused.ts\nradio: hc12-9600\nfaults: { at: 1s, ${fault} }`);
  if (isTyped) expect(() => bench.admit({ scenario })).toThrow("needs the board's console");
  else expect(() => bench.admit({ scenario })).not.toThrow();
});

it("a reset by DTR pulses the radio's port, and finds the console again once it is back", async () => {
  const steps: string[] = [];
  let consoleTries = 0;
  vi.mocked(openPort).mockImplementation(async (address: string) => {
    if (address === "usb" && ++consoleTries === 2) throw new Error("not back yet");
    steps.push(`open ${address}`);
    const port = new PassThrough().on("close", () => steps.push(`close ${address}`));
    return Object.assign(port, { setSignals: async ({ dtr }) => void steps.push(`${address} dtr ${dtr}`) });
  });
  const rig = new RealTimeRig({ radio: { baud: 57_600 }, seed: 1 });
  onTestFinished(() => rig.close());
  const wires = { onRadio() {}, onConsole() {}, onExit() {} };
  const board = new SerialBoard(rig, wires, {
    port: "uart",
    consolePort: "usb",
    consoleBaud: 9600,
    reset: "dtr",
  });
  await board.open(57_600);
  await board.restart();
  expect(consoleTries).toBe(3);
  expect(steps).toEqual([
    "open uart",
    "open usb",
    "close usb",
    "uart dtr false",
    "uart dtr true",
    "open usb",
  ]);
  await expect(rig.play(() => true, 0)).resolves.toBe(true);
});
