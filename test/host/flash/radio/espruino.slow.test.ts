import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { openPtyPair } from "../../../../hil/board/pty.js";
import { createKeyFile } from "../../../../host/key-file.js";
import { openPort } from "../../../../host/transport/port.js";
import { runCli, startCli, tempDir, until } from "../../../support/cli.js";
import { describeOnEspruino, INTERPRETERS } from "../../../support/interpreters.js";
import { blankBoard, canFlash } from "../support.js";
import { templateSource } from "./rig.js";

const STORAGE = 'require("Storage")';

/** A board with the template and the means to be updated, in a project whose folder is not ASCII. */
async function sealedAircraft() {
  const board = await blankBoard();
  const cwd = join(tempDir(), "größe");
  await runCli(["init", cwd, "--board", "linux", "--name", "Taube", "--radio-path", board.boardRadio]);
  createKeyFile(join(cwd, "glider.key"));
  const common = ["flash", "--key-file", "glider.key", "--no-type-check"];
  await board.evaluate(`${STORAGE}.write("notes", "mine\\xff")`);
  const flashed = await runCli([...common, "--port", board.port, "--updates", "--json"], { cwd });
  expect(flashed).toMatchObject({ code: 0 });
  // From here on the cable carries nothing.
  board.cable = () => undefined;
  return {
    board,
    cwd,
    buildId: JSON.parse(flashed.stdout).buildId,
    update(source, ...more) {
      writeFileSync(join(cwd, "app.ts"), source);
      return startCli([...common, "--over-radio", "--port", board.groundRadio, ...more], { cwd });
    },
  };
}

describeOnEspruino(
  "flash --over-radio",
  (program) => {
    it("brings a changed app through the UART, and goes back from one that throws", async () => {
      const { board, cwd, buildId, update } = await sealedAircraft();
      writeFileSync(join(cwd, "messages.ts"), templateSource("messages.ts").replace("sensor:", "battery:"));
      const changed = templateSource().replace("send.sensor", "send.battery");
      const done = await update(
        changed,
        "--json",
        "--avoid-bytes",
        "0x11,0x13",
        "--aircraft",
        "Taube",
        "--name",
        "Möwe",
      ).exited;
      expect(done).toMatchObject({ code: 0, stderr: expect.stringContaining("100%") });
      const report = JSON.parse(done.stdout);
      expect(report).toMatchObject({ previousBuildId: buildId });
      const { stdout } = await runCli(["export", report.recording, "--format", "jsonl", "--output", "-"], {
        cwd,
      });
      expect(stdout).toMatch(/"name":"sensor".*"name":"battery"/s);
      expect(stdout).toContain(`"aircraft":{"name":"Möwe","build":"${report.buildId}"}`);

      // This one needs the first slot erased.
      const lines = changed.split("\n").length;
      const failed = await update(
        `${changed}setTimeout(() => { throw new Error("kein Höhenmesser"); }, 500);`,
        "--aircraft",
        "Möwe",
        "--name",
        "Falke",
      ).exited;
      expect(failed.code).toBe(1);
      expect(failed.stderr).toContain(
        `went back: it threw Error: kein Höhenmesser at app.ts:${lines}. Build ${report.buildId} runs`,
      );
      await board.powerCycle();
      expect(await board.evaluate(`[KITELINE_RUNNING, ${STORAGE}.read("notes").length]`)).toEqual([
        report.buildId,
        5,
      ]);
      expect(board.printed).not.toContain("Compacting");
    }, 240_000);

    if (program !== INTERPRETERS[0]) return;

    it("goes back from an app with the wrong UART, or that loops, and says when a station holds the port", async () => {
      const { board, cwd, buildId, update } = await sealedAircraft();
      const elsewhere = await openPtyPair();
      onTestFinished(() => elsewhere.close());
      const deaf = await update(templateSource(), "--radio-path", elsewhere.a, "--trial", "10").exited;
      expect(deaf.stderr).toContain(`did not link with the ground within 10 s. Build ${buildId} runs`);

      // The Linux build has no watchdog, so the test bites in its place.
      const looping = update(`print("looping"); for (;;) getTime();\n${templateSource()}`);
      await until(() => board.printed.includes("looping"), 120_000);
      await board.powerCycle();
      expect((await looping.exited).stderr).toMatch(new RegExp(`an endless loop.*Build ${buildId} runs`));

      const held = await openPort(board.groundRadio, 57_600);
      onTestFinished(() => void held.destroy());
      const recordings = readdirSync(join(cwd, "recordings"));
      expect((await update(templateSource()).exited).stderr).toContain("if a ground station holds it");
      expect(readdirSync(join(cwd, "recordings"))).toEqual(recordings);
    }, 240_000);
  },
  { skip: !canFlash },
);
