/** Small projects, each of which only the right simulation of its board judges rightly. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "./cli.js";

/** Returns its folder. */
export function projectOf(config: object, app: string) {
  const folder = tempDir();
  writeFileSync(join(folder, "kiteline.json"), JSON.stringify(config));
  writeFileSync(join(folder, "app.ts"), app);
  return folder;
}

/** Sends six 32-bit fields: 33 bytes as they are, and a few when `value` is steady and they are packed. */
export function sampler(perSecond: number, value: string, options = "") {
  const names = ["a", "b", "c", "d", "e", "f"];
  return `import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
    const messages = defineMessages({
      sample: { kind: "telemetry", fields: { ${names.map((name) => `${name}: { type: "u32" }`)} } },
    });
    const app = startApp(messages, { ${options} });
    setInterval(() => app.send.sample({ ${names.map((name) => `${name}: ${value}`)} }), ${1000 / perSecond});`;
}

export const STEADY = "7";
export const NOISE = "Math.floor(Math.random() * 4294967296)";
