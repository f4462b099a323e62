import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { findOnPath } from "../../../hil/board/programs.js";
import { createKeyFile, readKeyFile } from "../../../host/key-file.js";
import { packageRoot } from "../../../host/package-root.js";
import { runCli, startCli, tempDir, until } from "../../support/cli.js";
import { bareAircraft, every, rawPayloads, serveRadio } from "../../support/far-end.js";

const [, UNIT] = /```ini\n(.*?)```/s.exec(
  readFileSync(join(packageRoot(), "docs/guide/unattended.md"), "utf8"),
);

/** The unit's own command line, on another port. */
async function startService(port, more = []) {
  const cwd = tempDir();
  createKeyFile(join(cwd, "key"));
  const line = /kiteline (ground .*)/.exec(UNIT.replace(/\\\n/g, ""))[1];
  const args = line
    .replace(/\/dev\/\S+/, port)
    .replace(/\$\{CREDENTIALS_DIRECTORY\}/, ".")
    .split(/ +/);
  const service = startCli([...args, "--http-port", "0", ...more], { cwd, input: "" });
  const [, url] = await service.waitFor(/Console: (\S+)/);
  const health = async (query = "") => {
    const response = await fetch(`${url}api/health${query}`);
    return { code: response.status, ...(await response.json()) };
  };
  return { ...service, cwd, health };
}

describe("the guide's service", () => {
  it.skipIf(!findOnPath("systemd-analyze"))("passes systemd-analyze verify (needs systemd)", () => {
    const path = join(tempDir(), "kiteline.service");
    writeFileSync(path, UNIT);
    const { status, stderr } = spawnSync("systemd-analyze", ["verify", path], { encoding: "utf8" });
    expect([status, stderr]).toEqual([0, ""]);
  });

  it("runs without its radios, and tells a monitor so", async () => {
    const service = await startService(join(tempDir(), "radio"), ["--second-port", join(tempDir(), "spare")]);
    expect(await service.health()).toMatchObject({
      code: 503,
      problems: [expect.stringMatching(/radio does not exist.*spare does not exist/)],
    });
    expect((await service.health("?strcit")).code).toBe(400);
    expect((await service.stop("SIGTERM")).code).toBe(0);
  });

  it("prints only events, and leaves closed recordings that export as one flight", async () => {
    const radio = await serveRadio();
    const service = await startService(radio.port, ["--rotate-age", "1s"]);
    expect([(await service.health()).code, (await service.health("?strict")).code]).toEqual([200, 503]);
    const aircraft = bareAircraft(radio, { key: readKeyFile(join(service.cwd, "key")) });
    const stopOffering = every(20, () => aircraft.offer(1));
    await service.waitFor(/Link up[\s\S]*Closed [\s\S]*Closed /);
    expect(await service.health("?strict")).toMatchObject({ code: 200, ok: true, state: "up" });
    stopOffering();
    await until(() => aircraft.backlogBytes() === 0);
    const { code, stdout } = await service.stop("SIGTERM");
    expect([code, stdout.match(/GDP|\{/)]).toEqual([0, null]);

    const cwd = join(service.cwd, "recordings");
    const exported = await runCli(["export", ...readdirSync(cwd).sort(), "--format", "jsonl", "-o", "-"], {
      cwd,
    });
    expect(exported.stderr).toMatch(/^Wrote .*\n$/);
    expect(
      rawPayloads(
        exported.stdout
          .trimEnd()
          .split("\n")
          .map((each) => JSON.parse(each)),
      ),
    ).toEqual(aircraft.accepted);
  });
});
