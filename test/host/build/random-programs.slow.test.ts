import fc from "fast-check";
import { expect, it } from "vitest";
import { bundleText, interpreter, printedByEspruino, printedByNode, useFolder } from "./support.js";

useFolder();

const SEED = Number(process.env.KITELINE_SEED ?? 1);
const FUNCTIONS = 120;

const name = fc.constantFrom("a", "b", "c", "shared");
const template = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === "string" ? fc.constant(part) : part)))
    .map((texts) => texts.join(""));

/** Functions full of what the minifier folds and the bundler unfolds: branches, commas, loops and blocks. */
const { body } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    name,
    fc.integer({ min: -200, max: 200 }).map((number) => `(${number})`),
    template("(", tie("value"), fc.constantFrom("+", "-", "&", "&&", "||", "<", "==="), tie("value"), ")"),
    template("!", tie("value")),
    template("note(", tie("value"), ")"),
    template("(", tie("value"), "?", tie("value"), ":", tie("value"), ")"),
  ),
  statement: fc.oneof(
    { maxDepth: 3 },
    template(name, fc.constantFrom("=", "+="), tie("value"), ";"),
    template("note(", tie("value"), ");"),
    template("if(", tie("value"), "){", tie("body"), "}"),
    template("if(", tie("value"), "){", tie("body"), "}else{", tie("body"), "}"),
    template("if(", tie("value"), ")return ", tie("value"), ";"),
    template("{let a;note(a);a=b+1;", tie("body"), "note(a);}"),
    template("for(let i=0;i<2;i++){const b=i+c;later.push(()=>b);if(", tie("value"), ")continue;note(b);}"),
    template("while(turns++<4){", tie("body"), "}"),
    template("switch(", tie("value"), "){case 1:", tie("body"), "break;default:", tie("body"), "}"),
  ),
  body: fc.array(tie("statement"), { minLength: 1, maxLength: 3 }).map((statements) => statements.join("")),
}));

const source = `var shared = 0, turns = 0, log = "", later = [];
  function note(value) { log += value + " "; shared++; return value; }
  function run(f) {
    for (var i = 0; i < 4; i++) note(f(i & 1, i & 2, i));
    later.splice(0, later.length).forEach((get) => note(get()));
    print(log + shared);
    log = ""; shared = turns = 0;
  }
  ${fc
    .sample(body, { seed: SEED, numRuns: FUNCTIONS })
    .map((text) => `run(function (a, b, c) { ${text} note([a, b, c].join()); });`)
    .join("\n")}`;

it(`random programs print the same before and after bundling (KITELINE_SEED=${SEED})`, async () => {
  const expected = printedByNode(source).split("\n");
  expect(expected).toHaveLength(FUNCTIONS);
  const { code, image } = await bundleText(source);
  expect(printedByNode(code).split("\n")).toEqual(expected);
  if (interpreter) expect(printedByEspruino(image).split("\n")).toEqual(expected);
});
