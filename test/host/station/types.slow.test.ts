import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { packageRoot } from "../../../host/package-root.js";

test("each misuse of a typed station is a compile error, and the template's test and the guide's example have none", () => {
  const example = ["card.ts", "fly-card.ts", "model.ts", "pitch.test.ts"].map(
    (name) => `docs/example/test/${name}`,
  );
  const paths = ["test/host/station/types.fixture.ts", "firmware/template/test/app.test.ts", ...example].map(
    (path) => join(packageRoot(), path),
  );
  const program = ts.createProgram(paths, {
    strict: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    lib: ["lib.es2023.d.ts"],
    types: ["node"],
  });
  const errors = paths.flatMap((path) =>
    program.getSemanticDiagnostics(program.getSourceFile(path)).map(({ file, start, messageText }) => {
      const { line } = file.getLineAndCharacterOfPosition(start);
      return `${path}:${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
    }),
  );
  expect(errors).toEqual([]);
});
