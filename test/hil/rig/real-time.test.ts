import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { benchServices } from "../../../hil/bench-services.js";
import { findInterpreter } from "../../../hil/board/interpreter.js";
import { hasSocat, openPtyPair } from "../../../hil/board/pty.js";
import { Bench } from "../../../hil/rig/bench.js";
import { SerialRig } from "../../../hil/rig/serial.js";
import { blankBoard } from "../../host/flash/support.js";
import { ALL_TRAFFIC, builtIn, failures, written } from "../../support/bench.js";
import { runCli, tempDir, until } from "../../support/cli.js";

const interpreter = hasSocat() ? findInterpreter() : undefined;
const SKIPPED = interpreter ? "" : " (skipped: it needs socat and espruino-linux)";

describe.skipIf(!interpreter)(`on Espruino, over pseudo-terminals${SKIPPED}`, { timeout: 180_000 }, () => {
  // Built ahead: a build would hold up the runs that are already under way in this process.
  const firmware = new Map();
  beforeAll(async () => {
    for (const name of ["main.ts", "keyed-main.ts"]) {
      const entry = join(benchServices.packageRoot(), "hil/rig/firmware", name);
      firmware.set(entry, await benchServices.bundle({ entry }));
    }
  });
  const services = { ...benchServices, bundle: ({ entry }) => firmware.get(entry) };
  const run = (scenario, sabotage?) =>
    new Bench({ kind: "espruino" }, services).run({ scenario, seed: 1, sabotage });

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
    const result = await run(written(`duration: 8s\nlink: { key: true }\n${ALL_TRAFFIC}\n${faults}`));
    expect(failures(result)).toEqual({});
    expect(result.checks.filter(({ status }) => status !== "passed")).toEqual([]);
  });

  it.concurrent("a ground that loses a message is caught", async ({ expect }) => {
    expect(Object.keys(failures(await run(written(`duration: 3s\n${ALL_TRAFFIC}`), "loses")))).toEqual([
      "G1 in order, once",
    ]);
  });

  it("the serial rig uploads through the console, reboots through it, and runs again without an upload", async () => {
    const folder = tempDir();
    const board = await blankBoard();
    writeFileSync(join(folder, "short.yaml"), `duration: 2s\n${ALL_TRAFFIC}`);
    const ports = ["--port", board.groundRadio, "--console", board.port, "--json"];

    const first = await runCli(["hil", "run", "smoke", ...ports, "--radio-path", board.boardRadio], {
      cwd: folder,
    });
    expect(first.code, first.stderr).toBe(0);
    expect(JSON.parse(first.stdout).checks).toContainEqual(
      expect.objectContaining({ name: expect.stringMatching("^G6"), status: "passed" }),
    );
    const second = await runCli(["hil", "run", "short.yaml", ...ports, "--no-upload"], { cwd: folder });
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
    const far = await benchServices.openPort(cable.b, 57_600);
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
    const bench = new Bench(
      { kind: "serial", port: join(tempDir(), "tty"), upload: false, reset: "console", consoleBaud: 9600 },
      benchServices,
    );
    expect(await bench.run({ scenario: written(APP), seed: 1 })).toMatchObject({
      verdict: "error",
      error: expect.stringContaining("does not exist"),
    });
    expect(() => bench.admit({ scenario: builtIn("smoke") })).toThrow("name its port with --console");
  });
});

it("a reset by DTR pulses the radio's port, and finds the console again once it is back", async () => {
  const steps: string[] = [];
  let consoleTries = 0;
  const openPort = async (address: string) => {
    if (address === "usb" && ++consoleTries === 2) throw new Error("not back yet");
    steps.push(`open ${address}`);
    const port = new PassThrough().on("close", () => steps.push(`close ${address}`));
    return Object.assign(port, { setSignals: async ({ dtr }) => void steps.push(`${address} dtr ${dtr}`) });
  };
  const rig = new SerialRig(
    { port: "uart", consolePort: "usb", consoleBaud: 9600, reset: "dtr" },
    { ...benchServices, openPort },
  );
  await rig.open(57_600);
  onTestFinished(() => rig.close());
  rig.restart();
  await until(() => consoleTries === 3);
  expect(steps).toEqual([
    "open uart",
    "open usb",
    "close usb",
    "uart dtr false",
    "uart dtr true",
    "open usb",
  ]);
  await expect(rig.wait(0)).resolves.toBeUndefined();
});
