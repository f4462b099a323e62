import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { MISSING_GLOBALS, MISSING_METHODS, MISSING_STATICS } from "../../../host/build/missing.js";
import { bundleText, folder, interpreter, printedByEspruino, printedByNode, useFolder } from "./support.js";

useFolder();

/** Each is one line of JavaScript that prints something on Node, and words of its refusal. */
const REFUSED = [
  ["print(new Uint8Array(new ArrayBuffer(4), 1, 0).length)", "view of length 0"],
  ['print(/a{2}/.test("aa"))', "with {2}"],
  ['print(/^ab?c$/.test("ac"))', "with ?"],
  ['print(/(?:a)b/.test("ab"))', "with (?:"],
  ['print(/^(ab)+$/.test("abab"))', "with )+"],
  ['print(/^x(a|b)c$/.test("xbc"))', "| inside a group"],
  ['print(/\\bab/.test("c ab"))', "with \\b"],
  ['print(/^b/m.test("a\\nb"))', "flag m"],
  ['print(/[/]/.test("/"))', "unescaped /"],
  ['print(/[.[]/.test("["))', "unescaped ["],
  ['print(new RegExp("[^[]").test("a"))', "unescaped ["],
  ['print(new RegExp("a{2}").test("aa"))', "with {2}"],
  ["function f() { print(late); var late = 1; print(late); } f()", "before its declaration"],
  ["outer: for (var i = 0; i < 2; i++) for (;;) continue outer; print(i)", "labels"],
  ["var list = [1]; list.length = 0; print(list.length)", "array's length"],
  [
    "switch (Math.abs(3)) { default: print(1); break; case 2: print(2); case 4: print(4); }",
    "`case` after `default`",
  ],
  ['class Fault extends Error {} print(new Fault("a").message)', "extend Error"],
  ["function* f() { yield 1; } print(f().next().value)", "generators"],
  ["function* f(...all) { yield all; } for (const x of f(1)) print(x)", "generators"],
  ['print("ab".search(/b/))', "search() method"],
  ["print(new WeakMap().has(Math))", "no WeakMap"],
  ["function f(...all) { return (() => arguments[0])(5); } print(f(1))", "`arguments`"],
  ['print(new Error(..."ab".split("")).message)', "arguments of `new`"],
  ["print(10n)", "BigInt"],
  ["print(Math.imul(2, 3))", "Math.imul"],
  ["print(Number.isInteger(2))", "Number.isInteger"],
  ['print(Array.from("ab")[0])', "Array.from"],
  ["print(Object.freeze({ a: 1 }).a)", "Object.freeze"],
  ["print([1, 2].copyWithin(0, 1)[0])", "copyWithin"],
  ['for (const pair of ["a"].entries()) print(pair[1])', "entries() method; use forEach"],
  ["print(new Date(0).getUTCHours())", "getUTCHours"],
  ["print(new Map().size)", "no Map"],
  ['print(Symbol("a").description)', "no Symbol"],
];

describe("the build refuses, with file and line,", () => {
  it.each(REFUSED)("%s", async (code, words) => {
    const error = await bundleText(`// A comment.\n\n${code}`).catch((thrown) => thrown);
    expect(error.message).toContain(`${join(folder, "app.ts")}:3: `);
    expect(error.message).toContain(words);
  });

  it("a syntax error, Node's modules, and a module that it would have to fetch", async () => {
    await expect(bundleText("\nprint(")).rejects.toThrow(/app.ts:2: Unexpected end/);
    await expect(bundleText('import "node:fs"')).rejects.toThrow(/app.ts:1: .*Node only/);
    await expect(bundleText('require("BMP280")')).rejects.toThrow(
      /app.ts:1: .*download https:..www.espruino.com.modules.BMP280.js, and save it as .*modules.BMP280.js/,
    );
  });

  it("the line that needs a helper of the bundler's which Espruino cannot run", async () => {
    await expect(bundleText("\n\nprint(print`tagged`)")).rejects.toThrow(/app.ts:3: .*Object.freeze/);
  });

  it("every fault, not only the first", async () => {
    const error = await bundleText("print(new Map().size);\nprint(Math.trunc(getTime()))").catch((e) => e);
    expect(error.problems.map((problem) => problem.line)).toEqual([1, 2]);
  });
});

describe("the build accepts", () => {
  it("a shortened name that is by chance a missing method's", async () => {
    const calls = Array.from({ length: 900 }, (_, at) => `E.tt${at}_("tatata");`);
    expect((await bundleText(calls.join(""))).code).toContain(".at(");
  });

  it.each([
    "export function unused(...all) { return new Map(all); } print(1)",
    "print(new OneWire(B4).search(), new OneWire(B4).search(0xec))",
    'if (typeof Buffer === "undefined") print(1)',
    "print(Object.keys(E), Object.values(E), Object.entries(E))",
    "function f(Map) { return new Map(); } print(f(Object))",
    "var tape = { at: (i) => i, length: 1 }; tape.length = 2; print(tape.at(1))",
    "for (let i = 0; i < 2; i++) [1].forEach((x) => print(x + i))",
    'print(/[?{]\\?a|b/.test("b"))',
  ])("%s", async (code) => {
    expect((await bundleText(code)).code).toContain("print");
  });
});

describe.skipIf(!interpreter)("the real interpreter", () => {
  it.each(REFUSED)("does differ from Node on %s", (code) => {
    expect(printedByEspruino(code)).not.toBe(printedByNode(code));
  });

  it("agrees with Node on code that is not refused", () => {
    const code = 'print(/a+/.test("aa")); print(2)';
    expect(printedByEspruino(code)).toBe(printedByNode(code));
  });

  it("lacks every name on the lists", () => {
    const values = [
      '""',
      "[]",
      "new Uint8Array(1)",
      "(1.5)",
      "new DataView(new ArrayBuffer(1))",
      "Promise.resolve()",
      "new Date()",
    ];
    const names = [
      ...MISSING_GLOBALS,
      ...MISSING_STATICS,
      ...MISSING_METHODS.flatMap((name) => values.map((value) => `${value}.${name}`)),
      "Math.abs",
    ];
    const isPresent =
      'function (name) { try { return eval("typeof " + name) != "undefined"; } catch (e) {} }';
    expect(printedByEspruino(`print(${JSON.stringify(names)}.filter(${isPresent}).join())`)).toBe("Math.abs");
  });
});
