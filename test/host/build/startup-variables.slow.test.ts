import { expect, it } from "vitest";
import { parseProgram } from "../../../host/build/program.js";
import { freeStartupVariables } from "../../../host/build/startup-variables.js";
import { render, TokenEditor } from "../../../host/build/tokens.js";
import { interpreter, printedByEspruino, printedByNode, useFolder } from "./support.js";

useFolder();

function released(body) {
  const program = parseProgram(`(function(){${body}})()`);
  const editor = new TokenEditor(program);
  freeStartupVariables(program, editor);
  return /;([\w=]+)=0\}\)\(\)$/.exec(render(editor.finish()).text)?.[1].split("=") ?? [];
}

it.each([
  [
    "factories that only the boot calls",
    "function a(){} function b(){a()} var c=()=>b(); c()",
    ["a", "b", "c"],
  ],
  ["not what a closure calls", "function a(){} function b(){return()=>a()} b()", ["b"]],
  ["a callback's name, but not what it calls", "function a(){} function b(){a()} setTimeout(b)", ["b"]],
  ["not a function that calls itself later", "function a(){setTimeout(()=>a())} a()", []],
  [
    "not what a function that escapes by its own name calls",
    "function a(){} var b=function c(){a();setTimeout(c)};b()",
    ["b"],
  ],
  ["not a variable that changes, a constant or data", "var a=()=>{};a=1;const b=()=>{};b();var c=[]", []],
])("frees %s", (_, body, names) => {
  expect(released(body)).toEqual(names);
});

function unwrapped(body) {
  const program = parseProgram(`(function(){${body}})()`);
  const editor = new TokenEditor(program);
  freeStartupVariables(program, editor, 0);
  return render(editor.finish()).text;
}

it("moves the top level into one global, and the program prints the same", () => {
  const body = `function a($){return()=>({$,b}.$+b++)}var on,b=1,$=a(10);
    for(var c=0;c<2;c++)print($());print(typeof on);print(JSON.stringify({b}))`;
  const code = unwrapped(body);
  expect(code).toMatch(/^global\.\$=\{\};.*"a"\.split/);
  expect(printedByNode(code)).toBe('11\n12\nundefined\n{"b":3}');
  if (interpreter) expect(printedByEspruino(code)).toBe(printedByNode(code));
});

it.each([
  "for(var a in{})a",
  "var a;for(a of[]);",
  "let a=1",
  "$.x=1",
  "var a;eval('a')",
  "arguments.length",
])("keeps the outer function round %s", (body) => expect(unwrapped(body)).toMatch(/^\(function/));
