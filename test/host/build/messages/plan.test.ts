import { expect, test } from "vitest";
import { bundleApp, TypedFlight } from "../../../support/typed-flight.js";

const IMPORTS = 'import { board, defineMessages, startApp } from "kiteline/firmware";';
const uses = (bundle, file) => bundle.inputs.some((path) => path.endsWith(file));
const air = (fields) =>
  `{ air: { kind: "telemetry", description: "Only the ground reads this", fields: ${fields} } }`;

test.for([
  ["a literal", `const messages = defineMessages(${air('{ a: { type: "u8" } }')}); startApp(messages, {});`],
  [
    "constants and helpers, in a function",
    `const MODES = ["x", "y"] as const;
     const upTo = (max: number) => ({ type: "u8", max }) as const;
     function main() {
       const messages = defineMessages(${air("{ a: upTo(MODES.length + Math.PI) }")});
       startApp(messages, {});
       note(MODES.indexOf("y") + MODES[0]);
     }
     main();`,
  ],
])("definitions from %s are made at build time, and leave the bundle", async ([, source]) => {
  const bundle = await bundleApp(IMPORTS + source);
  expect([uses(bundle, "generate.ts"), uses(bundle, "parameters.ts"), uses(bundle, "packer.ts")]).toEqual([
    false,
    false,
    true,
  ]);
  const [message] = new TypedFlight(bundle.code).connect().ground.messenger.catalog.messages;
  expect(message).toMatchObject({ description: "Only the ground reads this", fields: [{ name: "a" }] });
  if (!source.includes("main")) expect(bundle.code).not.toContain("Only the ground");
});

test.for([
  ["a loop", 'const fields = {}; for (const name of ["a", "b"]) fields[name] = { type: "u8" };'],
  [
    "a helper that changes them",
    'const fields = {}; const add = (name) => { fields[name] = { type: "u8" }; }; add("a"); add("b");',
  ],
  [
    "an array that grows",
    'const names = ["a"]; names.push("b"); const fields = {}; names.forEach((name) => { fields[name] = { type: "u8" }; });',
  ],
  ["the board", 'const fields = board.baud > 0 ? { a: { type: "u8" }, b: { type: "u8" } } : {};'],
])("definitions that come from %s are made on the board, and fly", async ([, source]) => {
  const bundle = await bundleApp(
    `${IMPORTS} ${source} startApp(defineMessages(${air("fields")}), {}).send.air({ a: 1, b: 2 });`,
  );
  expect(uses(bundle, "generate.ts")).toBe(true);
  expect(new TypedFlight(bundle.code).connect().ground.samples("air")).toMatchObject([
    { values: { a: 1, b: 2 } },
  ]);
});

test("what the ground would reject is refused, each at its line", async () => {
  const source = `${IMPORTS}
    startApp(defineMessages({
      a: { kind: "telemetry", fields: {
        "battery-v": { type: "u8" } } },
      b: { kind: "telemetry", fields: { höhe: { type: "u8" } } },
      c: { kind: "live", fields: { x: { type: "u8",
        unit: "${"u".repeat(25)}" } } },
      d: { kind: "live", fields: { jpeg: { type: "bytes", maxBytes: 120 } } },
      e: { kind: "live", fields: { lat: { type: "f32", role: "latitude" } } },
      f: { kind: "parameters", fields: { gain: { type: "u8", max: 5, default: 6 } } },
    }), {});`;
  const { problems } = await bundleApp(source).catch((error) => error);
  expect(problems.map(({ line, message }) => `${line} ${message}`)).toEqual([
    expect.stringMatching(/^4 a.fields: the name "battery-v" must be a letter/),
    expect.stringMatching(/^5 b.fields: the name "höhe" must be a letter/),
    expect.stringMatching(/^7 c.x.unit: .*24/),
    "8 d can be 2 bytes too long for a live message",
    "9 e: a position needs both a latitude and a longitude",
    "10 f.gain: a parameter needs a default of its type, within its range",
  ]);
});
