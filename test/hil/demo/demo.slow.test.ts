import { exec } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, it } from "vitest";
import { findInterpreter } from "../../../hil/board/interpreter.js";
import { randomBytes, seededRandom } from "../../../hil/random.js";
import { encodeTlogRecord } from "../../../host/mavlink/tlog.js";
import { packageRoot } from "../../../host/package-root.js";
import { runCli, startCli, tempDir } from "../../support/cli.js";
import { mcapEntries } from "../../support/recording.js";

async function headless(args, cwd = tempDir()) {
  const { code, stdout, stderr } = await runCli(["demo", "--headless", "--json", ...args], { cwd });
  return { code, stderr, summary: stdout && JSON.parse(stdout), files: readdirSync(cwd) };
}

describe("kiteline demo", () => {
  it.skipIf(!findInterpreter())(
    "flies on real Espruino, and leaves no file (needs espruino-linux)",
    async () => {
      const { code, summary, files } = await headless(["--seconds", "3"]);
      expect(summary).toMatchObject({ ok: true, failures: [], aircraft: expect.stringMatching(/^Espruino/) });
      expect(summary.down.gdpDelivered).toBe(summary.down.gdpAccepted);
      expect(Math.min(summary.samples, summary.up.wdpDelivered, summary.commands.done)).toBeGreaterThan(0);
      expect([code, files]).toEqual([0, []]);
    },
  );

  it.skipIf(!findInterpreter())(
    "ends cleanly at a Ctrl-C to its process group (needs espruino-linux)",
    async () => {
      const demo = startCli(["demo", "--seconds", "60", "--http-port", "0"], {
        cwd: tempDir(),
        detached: true,
      });
      await demo.waitFor(/ping done/);
      process.kill(-demo.child.pid, "SIGINT");
      const { code, stderr } = await demo.exited;
      expect(stderr).toContain("every guarantee held");
      expect(code).toBe(0);
    },
  );

  it("is what npm start flies, here over a radio that does not take turns", async () => {
    const flags = "--headless --json --seconds 4 --board stand-in --radio hc12-57600";
    const { stdout } = await promisify(exec)(`npm start --silent -- ${flags}`, { cwd: packageRoot() });
    const summary = JSON.parse(stdout);
    expect(summary).toMatchObject({ ok: true, radio: "hc12-57600" });
    expect(Math.min(summary.samples, summary.up.wdpDelivered)).toBeGreaterThan(0);
  });

  it("fails when nothing flows", async () => {
    const { code, summary, stderr } = await headless([
      "--seconds",
      "0.5",
      "--radio",
      "cut",
      "--board",
      "stand-in",
    ]);
    expect([code, summary.ok, summary.aircraft]).toEqual([1, false, "Node stand-in for Espruino"]);
    expect(stderr).toMatch(/^kiteline: nothing flowed/);
  });

  it("sends a log's frames as the telemetry, and refuses a file that is no log", async () => {
    const cwd = tempDir();
    const frames = Array.from({ length: 100 }, (_, at) =>
      Uint8Array.of(0xfe, 2, at, 1, 1, 0, at, 0xfd, 0, 0),
    );
    writeFileSync(
      join(cwd, "a.tlog"),
      Buffer.concat(frames.map((frame, at) => encodeTlogRecord(at * 10_000, frame))),
    );
    const { code, summary } = await headless(["--input", "a.tlog", "--record", "a.mcap"], cwd);
    expect([code, summary.input]).toEqual([0, { frames: 100, framesOffered: 100, framesArrived: 100 }]);
    const samples = mcapEntries(join(cwd, "a.mcap")).filter(({ name }) => name === "mavlink");
    expect(Buffer.concat(samples.map(({ values }) => Buffer.from(values.frames, "base64")))).toEqual(
      Buffer.concat(frames),
    );

    expect(await headless(["--input", "a.mcap"], cwd)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^kiteline: cannot play a\.mcap: not a \.tlog.*\n$/),
    });
  });

  it("says that frames were lost, and why, when a log offers more than the radio carries", async () => {
    const cwd = tempDir();
    const random = seededRandom(1);
    // MAVLink 2 with random payloads, which no packing shrinks: 4,600 B/s for 7 s, into air of 2,500 B/s.
    const records = Array.from({ length: 350 }, (_, at) =>
      encodeTlogRecord(
        at * 20_000,
        Uint8Array.of(0xfd, 80, 0, 0, at, 1, 1, 9, 9, 0, ...randomBytes(random, 82)),
      ),
    );
    writeFileSync(join(cwd, "a.tlog"), Buffer.concat(records));
    writeFileSync(join(cwd, "slow.yaml"), "airRate: 2500 B/s\nbuffer: 1850");
    const args = ["demo", "--headless", "--board", "stand-in", "--input", "a.tlog", "--radio", "slow.yaml"];
    const { code, stdout } = await runCli(args, { cwd });
    const arrived = Number(/(\d+) of 350 frames arrived/.exec(stdout)?.[1]);
    expect(arrived).toBeLessThan(350);
    expect(stdout).toMatch(/Result +DATA WAS LOST/);
    expect(stdout).toMatch(
      RegExp(
        `${350 - arrived} of 350 frames were lost: the log offers \\d+ B/s.* backlog refused ${350 - arrived}\\n`,
      ),
    );
    expect(code).toBe(0);
  });

  it("holds the guarantees through a cut radio and a reboot, and fills the gap", async () => {
    const demo = startCli(["demo", "--board", "stand-in", "--no-console", "--seconds", "600"], {
      cwd: tempDir(),
    });
    const type = (line) => demo.child.stdin.write(`${line}\n`);
    await demo.waitFor(/"mode":"manual"/);
    type("/radio cut");
    await demo.waitFor(/Link down/);
    type("/radio bad");
    await demo.waitFor(
      /Link down[\s\S]*"name":"flight".*"mode":"failsafe"[\s\S]*"name":"flight".*"mode":"manual"/,
    );
    type("/reboot");
    await demo.waitFor(/stream-ended/);
    await demo.waitFor(/The aircraft restarted[\s\S]*"mode":"manual"/);
    type("/quit");
    const { code, stderr } = await demo.exited;
    expect(stderr).toMatch(/every guarantee held/);
    expect(code).toBe(0);
  });
});
