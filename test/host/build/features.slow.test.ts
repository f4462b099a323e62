import { join } from "node:path";
import { expect, it } from "vitest";
import { bundleFirmware } from "../../../host/build/bundle.js";

const typed = (rest: string, more = "") =>
  `import { startApp } from "kiteline/firmware";
  const app = startApp({ a: { kind: "telemetry", ${more} fields: { x: { type: "u8" } } } }, {}); ${rest}`;
const raw = (rest: string) =>
  `import { board, openLink } from "kiteline/firmware"; const link = openLink(board.serial, board); ${rest}`;

it.each([
  ["a definition", typed("", "urgent: 1 > 0,"), true],
  ["a level in a variable", typed("global.say = (level) => app.log(level, 'x');"), true],
  ["a log that is passed on", typed("const { log } = app; global.say = log;"), true],
  ["the link's call", raw("link['sendUrgent']('x');"), true],
  ["lesser levels and other logs", typed("app.log('info', 'error'); console.log(Math.log(app));"), false],
  ["words and unused code", raw("print('urgent: true'); function f() { link.sendUrgent('x'); }"), false],
])("whether urgent messages are in a bundle follows from %s", async (_name, source, isIn) => {
  const { inputs } = await bundleFirmware({
    entry: join(import.meta.dirname, "app.ts"),
    source,
    settings: { without: ["urgent errors"] },
  });
  expect(inputs.some((path) => path.endsWith("urgent-sender.ts"))).toBe(isIn);
});
