/** The package as a user gets it: packed, and installed outside the checkout. Needs the npm registry. */
import { execFile } from "node:child_process";
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { packageRoot } from "../host/package-root.js";
import { blankBoard, canFlash } from "./host/flash/support.js";
import { until } from "./support/cli.js";

const SLOW_MS = 300_000;
const scratch = mkdtempSync(join(tmpdir(), "kiteline-package-"));
const home = join(scratch, "user");
const command = join(home, "node_modules", ".bin", "kiteline");
const tsc = join(packageRoot(), "node_modules", "typescript", "bin", "tsc");

/** Rejects, with the program's output, unless it exits 0. */
function run(program, args, cwd = home) {
  const running = promisify(execFile)(program, args, { cwd, timeout: SLOW_MS });
  const checked = running.catch((error) => Promise.reject(new Error(error.message + error.stdout)));
  return Object.assign(checked, { child: running.child });
}

/** Packs a copy, because `npm pack` runs `prepare`, whose build would rewrite dist/ under the other tests. */
async function pack() {
  const copy = join(scratch, "copy");
  const manifest = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8"));
  const fromSource = Boolean(process.env.KITELINE_TEST_SOURCE);
  const { packages } = JSON.parse(readFileSync(join(packageRoot(), "package-lock.json"), "utf8"));
  const bundled = Object.keys(packages).filter((path) => packages[path].inBundle);
  const shipped = manifest.files.filter((name) => !name.startsWith("!") && !(fromSource && name === "dist"));
  if (fromSource) shipped.push("dist/pages");
  for (const path of [...shipped, ...bundled, "package-lock.json", ".ci"]) {
    if (!bundled.includes(path) || existsSync(join(packageRoot(), path))) {
      cpSync(join(packageRoot(), path), join(copy, path), { recursive: true });
    }
  }
  if (fromSource)
    await run(process.execPath, [tsc, "--noCheck", "--outDir", join(copy, "dist")], packageRoot());
  writeFileSync(
    join(copy, "package.json"),
    JSON.stringify({ ...manifest, scripts: { ...manifest.scripts, build: "exit 0" } }),
  );
  const { stdout } = await run("npm", ["pack", "--json"], copy);
  return join(copy, JSON.parse(stdout)[0].filename);
}

beforeAll(async () => {
  mkdirSync(home);
  writeFileSync(join(home, "package.json"), '{ "type": "module" }');
  // The only install scripts that matter compile optional Bluetooth drivers, which takes minutes.
  await run("npm", [
    "install",
    await pack(),
    "--ignore-scripts",
    "--prefer-offline",
    "--no-audit",
    "--no-fund",
  ]);
}, 2 * SLOW_MS);

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

describe("the installed package", { timeout: SLOW_MS }, () => {
  it("runs the demo", async () => {
    const { stdout } = await run(command, ["demo", "--headless", "--seconds", "5"]);
    expect(stdout).toMatch(/telemetry/i);
  });

  it("is light, also after the user's next install, and has every Bluetooth driver but no native peer", async () => {
    await run("npm", ["install", "--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"]);
    const folders = (await run("npm", ["ls", "--all", "--parseable"])).stdout.trim().split("\n").slice(1);
    const names = folders.map((folder) => folder.replaceAll("\\", "/").split("node_modules/").at(-1));
    expect(names.length).toBeLessThan(140);
    expect(names).toEqual(
      expect.arrayContaining(["espruino", "node-ble", "@abandonware/noble", "noble-winrt"]),
    );
    for (const name of ["node-kcp", "node-gyp", "peerjs-on-node"]) expect(names).not.toContain(name);
    const fromUploader = createRequire(join(folders[names.indexOf("espruino")], "index.js"));
    expect(fromUploader("node-ble").createBluetooth).toBeTypeOf("function");
  });

  it("has both of the browser's pages", async () => {
    const script = `const { builtPage } = await import("./node_modules/kiteline/dist/host/console/server/assets.js");
      for (const page of ["console", "fleet"]) console.log((await builtPage(page)("/main.js")).type);`;
    const { stdout } = await run(process.execPath, ["--input-type=module", "--eval", script]);
    expect(stdout).toBe("text/javascript; charset=utf-8\n".repeat(2));
  });

  it("has the code of every command, and names its version and formats", async () => {
    const listed = (await run(command, ["--help"])).stdout.split("Commands:")[1].split("Example:")[0];
    const names = [...listed.matchAll(/^ {2}(?!help)(\w+)/gm)].map(([, name]) => name);
    expect(names).toContain("hil");
    for (const name of [...names, "bench-board"])
      expect((await run(command, [name, "--help"])).stdout).toContain(`Usage: kiteline ${name}`);
    expect((await run(command, ["--version"])).stdout).toMatch(
      /^0\.\d+\.\d+\nwire: .*\nrecording: .*\nspool: /,
    );
  });

  it("exports a working Endpoint, with its types", async () => {
    writeFileSync(
      join(home, "use.ts"),
      `import { Endpoint } from "kiteline";
      import { defineMessages } from "kiteline/firmware";
      const onGdp = (payload: Uint8Array) => console.log(payload.join());
      const ground = new Endpoint({ role: "ground", baud: 57600, onGdp });
      const aircraft = new Endpoint({ role: "aircraft", baud: 57600 });
      aircraft.sendGdp(Uint8Array.of(1, 2, 3), 0);
      for (let nowMs = 0; nowMs < 5000; nowMs++) {
        ground.receive(aircraft.poll(nowMs) ?? new Uint8Array(), nowMs);
        aircraft.receive(ground.poll(nowMs) ?? new Uint8Array(), nowMs);
      }
      // @ts-expect-error: this is no role, and this no kind
      export const wrong = () => [new Endpoint({ role: "pilot", baud: 1 }),
      // @ts-expect-error
        defineMessages({ air: { kind: "rumour", fields: {} } })];`,
    );
    const nodeTypes = ["--types", "node", "--typeRoots", join(packageRoot(), "node_modules", "@types")];
    await run(process.execPath, [
      tsc,
      "use.ts",
      "--strict",
      "--module",
      "nodenext",
      "--skipLibCheck",
      ...nodeTypes,
    ]);
    expect((await run(process.execPath, ["use.js"])).stdout).toBe("1,2,3\n");
  });

  it("writes a project whose test passes, and fails once the app is broken", async () => {
    const project = join(home, "trainer");
    await run(command, ["init", "trainer", "--board", "pico"]);
    // The checkout's runner stands for the one that `npm install` would fetch.
    const { devDependencies } = JSON.parse(readFileSync(join(project, "package.json"), "utf8"));
    expect(Object.keys(devDependencies)).toEqual(["@types/node", "vitest"]);
    mkdirSync(join(project, "node_modules"));
    for (const name of ["vitest", ".bin"])
      symlinkSync(join(packageRoot(), "node_modules", name), join(project, "node_modules", name), "junction");
    expect((await run("npm", ["test"], project)).stdout).toMatch(/1 passed/);

    const app = readFileSync(join(project, "app.ts"), "utf8");
    writeFileSync(join(project, "app.ts"), app.replace("1000 / command.hertz", "2000 / command.hertz"));
    await expect(run("npm", ["test"], project)).rejects.toThrow(/to be close to 10/);
  });

  it("is linked by a project that lies elsewhere, as after a global install", async () => {
    const project = join(scratch, "elsewhere");
    await run(command, ["init", project]);
    const { kiteline } = JSON.parse(readFileSync(join(project, "package.json"), "utf8")).devDependencies;
    writeFileSync(join(project, "package.json"), JSON.stringify({ devDependencies: { kiteline } }));
    await run("npm", ["install", "--offline", "--no-audit", "--no-fund"], project);
    expect(existsSync(join(project, "node_modules/kiteline/dist/hil/testing/index.js"))).toBe(true);
  });

  it("simulates under Node's own test runner too", async () => {
    await run(command, ["init", "plain"]);
    writeFileSync(
      join(home, "plain.test.mjs"),
      `import test from "node:test";
      import { simulate } from "kiteline/testing";
      test("it flies", async () => {
        const flight = await simulate({ project: "plain", radio: "e32-2.4k" });
        console.log("setRate is", (await flight.station.send.setRate({ hertz: 1 })).outcome);
        await flight.close();
      });`,
    );
    expect((await run(process.execPath, ["--test", "plain.test.mjs"])).stdout).toContain("setRate is done");
  });

  it.skipIf(!canFlash)("goes from an empty folder to an aircraft that boots, reports and obeys", async () => {
    const board = await blankBoard();
    const project = join(home, "glider");
    await run(command, ["init", "glider"]);
    // Lowering takes the compiler and its helpers, which must have been installed too.
    appendFileSync(join(project, "app.ts"), "(async (...all: number[]) => all)();\n");
    await run(command, ["keygen", "glider.key"], project);
    const built = JSON.parse((await run(command, ["build", "--board", "pico", "--json"], project)).stdout);
    expect(built.minifiedBytes).toBe(readFileSync(join(project, built.file)).length);
    const withKey = ["--key-file", "glider.key"];
    const flash = [
      "flash",
      "--port",
      board.port,
      "--radio-path",
      board.boardRadio,
      "--no-type-check",
      ...withKey,
    ];
    expect((await run(command, flash, project)).stdout).toContain("runs, and starts at power-on");

    await board.powerCycle();
    const ground = run(command, ["ground", "--port", board.groundRadio, "--no-console", ...withKey], project);
    onTestFinished(() => void ground.child.kill("SIGKILL"));
    let printed = "";
    ground.child.stdout.on("data", (text) => {
      printed += text;
    });
    const entry = (kind) =>
      until(() =>
        printed
          .split("\n")
          .slice(0, -1)
          .map((line) => JSON.parse(line))
          .find((line) => line.kind === kind),
      );
    const sample = await entry("telemetry");
    expect(sample.name).toBe("sensor");
    expect(Math.abs(sample.values.volts - 1.65)).toBeLessThanOrEqual(1.001);
    ground.child.stdin.write("setRate hertz=10\n");
    expect(await entry("outcome")).toMatchObject({ name: "setRate", outcome: "done" });
    ground.child.stdin.end("/quit\n");
    await ground;
  });
});
