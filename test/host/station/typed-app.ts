/** An app with a message of every kind, for the tests of the typed calls. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { defineMessages } from "../../../shared/messages/definitions.js";
import { tempDir } from "../../support/cli.js";

export const messages = defineMessages({
  gps: { kind: "telemetry", fields: { altitude: { type: "u16", unit: "m" } } },
  held: { kind: "live", fields: { roll: { type: "i8", scale: 0.01 }, tag: { type: "bytes", maxBytes: 2 } } },
  sticks: { kind: "control", fields: { roll: { type: "i8", scale: 0.01, min: -1, max: 1 } } },
  doublet: {
    kind: "command",
    fields: { amplitude: { type: "u8", max: 10 } },
    reply: { count: { type: "u8" }, tag: { type: "bytes", maxBytes: 2 } },
  },
  cut: { kind: "command", hazardous: true, fields: {} },
  hang: { kind: "command", fields: {} },
  tuning: {
    kind: "parameters",
    fields: {
      gain: { type: "u8", default: 1 },
      mode: { type: "enum", values: ["soft", "hard"], default: "soft" },
    },
  },
});

/** It climbs a metre a sample, twice a second, from each boot on. */
const APP = `
  let altitude = 0, roll = 0, count = 0;
  const app = startApp(${JSON.stringify(messages)}, {
    controls: { sticks(sticks) { roll = sticks.roll; } },
    commands: {
      doublet(command) { return command.amplitude ? { count: ++count, tag: "\\x01\\xff" } : "too small"; },
      cut() { print("cut"); },
      hang() { print("hang"); return new Promise(() => {}); },
    },
  });
  setInterval(() => app.send.gps({ altitude: ++altitude }), 500);
  setInterval(() => app.send.held({ roll, tag: "ab" }), 1000);`;

export function writeProject(source = APP, config = {}): string {
  const folder = tempDir();
  writeFileSync(join(folder, "app.ts"), `import { startApp } from "kiteline/firmware";\n${source}`);
  writeFileSync(join(folder, "kiteline.json"), JSON.stringify(config));
  return folder;
}
