import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { findInterpreter } from "../../../hil/board/interpreter.js";
import { initProject } from "../../../host/build/project/init.js";
import { createKeyFile } from "../../../host/key-file.js";
import { runCli, startCli, tempDir } from "../../support/cli.js";
import { projectOf, STEADY, sampler } from "../../support/projects.js";

/** The project that `init` writes. `edit` puts lines below its app, and returns the first one's number. */
function project(config = {}) {
  const cwd = tempDir();
  initProject(cwd, { board: "pico", ...config });
  const template = readFileSync(join(cwd, "app.ts"), "utf8");
  const edit = (...lines) => {
    writeFileSync(join(cwd, "app.ts"), `${template}${lines.join("\n")}\n`);
    return template.split("\n").length;
  };
  return { cwd, edit };
}

describe("kiteline demo --project", { timeout: 180_000 }, () => {
  it.for(["stand-in", "espruino"])(
    "flies on through a flood of prints and a bad build, reloads, and names an error's line, on the %s",
    async (board, { skip }) => {
      if (board === "espruino" && !findInterpreter()) skip("it needs espruino-linux");
      const { cwd, edit } = project();
      const chatter =
        'setInterval(() => { for (let i = 0; i < 10; i++) console.log("x".repeat(200)); }, 50);';
      const line = edit("digitalWrite(LED1, analogRead(A5));", chatter);
      const demo = startCli(["demo", "--project", "--board", board, "--no-type-check", "--http-port", "0"], {
        cwd,
      });
      await demo.waitFor(/Console: http/);
      // Far more than a pipe holds has been printed by the third of these.
      await demo.waitFor(/(more lines in this second[\s\S]*?){3}"name":"sensor"/);
      expect(demo.stdout()).not.toContain("Trouble");

      edit("const = ;");
      await demo.waitFor(RegExp(`app\\.ts:${line}: [\\s\\S]*The build failed[\\s\\S]*"name":"sensor"`));
      expect(demo.stdout()).not.toContain("The aircraft restarted");

      edit('console.log("Höhe");', "setTimeout(() => {", '  throw new Error("no fix");', "}, 100);");
      await demo.waitFor(/The aircraft printed: Höhe/);
      await demo.waitFor(RegExp(`the app threw: app\\.ts:${line + 2}: Error: no fix`));

      edit('console.log("mended");');
      await demo.waitFor(/printed: mended[\s\S]*The aircraft restarted[\s\S]*"name":"sensor"/);
      expect((await demo.stop()).code).toBe(0);
    },
  );

  it("takes the project's key, UART and baud rate, and judges the flight", async () => {
    const { cwd } = project({ keyFile: "a.key", baud: 9600, uart: "Serial2", tx: "A2", rx: "A3" });
    createKeyFile(join(cwd, "a.key"));
    const flags = ["--board", "stand-in", "--no-type-check", "--headless", "--json", "--seconds", "1"];
    const { code, stdout, stderr } = await runCli(["demo", "--project", cwd, ...flags]);
    expect(code, stderr).toBe(0);
    const summary = JSON.parse(stdout);
    expect(summary).toMatchObject({ ok: true, losses: [] });
    expect(summary.samples).toBeGreaterThan(3);
  });

  it("flies a broadcast as one, and counts what it loses", async () => {
    const cwd = projectOf({ board: "pico", broadcast: true }, sampler(205, STEADY));
    const flags = ["--board", "stand-in", "--no-type-check", "--headless", "--json", "--seconds", "4"];
    const { stdout } = await runCli(["demo", "--project", cwd, "--radio", "lossy", ...flags]);
    const { ok, losses, down, up } = JSON.parse(stdout);
    expect({ ok, packets: up.packets }).toEqual({ ok: true, packets: 0 });
    expect(down.gdpDelivered).toBeGreaterThan(0);
    expect(losses).toContainEqual(
      expect.stringMatching(`^${down.gdpAccepted - down.gdpDelivered} of .*broadcasts`),
    );
  });

  it.for(["stand-in", "espruino"])(
    "has a Pico's Storage, and warns of its load, on the %s",
    async (board, { skip }) => {
      if (board === "espruino" && !findInterpreter()) skip("it needs espruino-linux");
      const app = `${sampler(205, STEADY)}; print("free", require("Storage").getFree());`;
      const args = ["--board", board, "--no-type-check", "--http-port", "0"];
      const cwd = projectOf({ board: "pico" }, app);
      const built = JSON.parse((await runCli(["build", "--json", "--no-type-check"], { cwd })).stdout);
      const demo = startCli(["demo", "--project", cwd, ...args]);
      const [, free] = await demo.waitFor(/printed: free (\d+)\s/);
      expect(Math.abs(built.boardStorageBytes - built.storageBytes - Number(free))).toBeLessThan(1024);
      if (board === "stand-in") await demo.waitFor(/of the Espruino Pico's processor/);
      expect((await demo.stop()).code).toBe(0);
    },
  );

  it("refuses a type error at its line, and a project that is not there", async () => {
    const { cwd, edit } = project();
    const line = edit('app.send.sensor({ volts: "high" });');
    expect(await runCli(["demo", "--project"], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(`^kiteline: app\\.ts:${line}: `),
    });
    expect((await runCli(["demo", "--project", "glider"], { cwd })).stderr).toContain("no project at glider");
  });
});
