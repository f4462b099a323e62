import { expect, it } from "vitest";
import { parseProgram } from "../../../host/build/program.js";
import { releaseSpent } from "../../../host/build/spent.js";
import { render, TokenEditor } from "../../../host/build/tokens.js";

function released(body) {
  const program = parseProgram(`(function(){${body}})()`);
  const editor = new TokenEditor(program);
  releaseSpent(program, editor);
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
