import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { afterAll } from "vitest";
import { findInterpreter } from "../../../hil/board/interpreter.js";
import { bundleFirmware } from "../../../host/build/bundle.js";

export const interpreter = findInterpreter();
if (!interpreter) console.warn("espruino-linux is not installed: the bundler's checks on it are skipped");

export const folder = join(tmpdir(), `kiteline-build-${randomUUID()}`);

/** Makes `folder` for the calling file's tests. */
export function useFolder() {
  mkdirSync(folder, { recursive: true });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
}

export function bundleText(source, name = "app.ts") {
  return bundleFirmware({ entry: join(folder, name), source });
}

/** What code, one character a byte, prints on the real interpreter. */
export function printedByEspruino(code, program = interpreter) {
  // The interpreter reads a script only up to its first zero byte, which pretokenised code may hold.
  writeFileSync(join(folder, "run.js"), `eval(atob("${btoa(code)}"))`);
  const { stdout } = spawnSync(program, ["run.js"], { cwd: folder, encoding: "latin1", timeout: 20_000 });
  return stdout.replaceAll("\r", "").split("/Donate\n")[1].replace(/>\s*$/, "").trim();
}

export function printedByNode(code) {
  const lines = [];
  runInNewContext(
    `var global = this; ${code}`,
    { print: (value) => lines.push(String(value)) },
    { timeout: 20_000, microtaskMode: "afterEvaluate" },
  );
  return lines.join("\n");
}
