import { fileURLToPath } from "node:url";
import ts from "typescript";
import { expect, test } from "vitest";

test("a wrong field name or type is a compile error, on the board and on the ground", () => {
  const fixture = fileURLToPath(new URL("types.fixture.ts", import.meta.url));
  const program = ts.createProgram([fixture], {
    strict: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    lib: ["lib.es2023.d.ts"],
    types: [],
  });
  const file = program.getSourceFile(fixture);
  const errors = program.getSemanticDiagnostics(file).map(({ start, messageText }) => {
    const { line } = file.getLineAndCharacterOfPosition(start);
    return `line ${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
  });
  expect(errors).toEqual([]);
});
