/** Lowers a file to ES5 with TypeScript's compiler, which takes a second to load: callers import this lazily. */
import { basename } from "node:path";
import type TypeScript from "typescript";
import { ts } from "./compiler.js";

const COMPILER_OPTIONS: TypeScript.CompilerOptions = {
  target: ts.ScriptTarget.ES5,
  module: ts.ModuleKind.Preserve,
  // Only a module takes its helpers from tslib, where the bundler keeps one copy of those that are used.
  moduleDetection: ts.ModuleDetectionKind.Force,
  importHelpers: true,
  noImplicitUseStrict: true,
  useDefineForClassFields: false,
  sourceMap: true,
};

/** JavaScript with an inline source map. */
export function lower(path: string, text: string): string {
  const { outputText, sourceMapText } = ts.transpileModule(text, {
    fileName: path,
    compilerOptions: COMPILER_OPTIONS,
  });
  // The compiler keeps #private members in WeakMaps, which Espruino lacks.
  const imports = hasPrivateMember(ts.createSourceFile(path, text, ts.ScriptTarget.Latest))
    ? `import { PrivateMember as WeakMap, PrivateMember as WeakSet } from "tslib";\n`
    : "";
  const code = outputText.replace(/\/\/# sourceMappingURL=.*\s*$/, "");
  const sources = [encodeURIComponent(basename(path))];
  const map = btoa(JSON.stringify({ ...JSON.parse(sourceMapText as string), file: "", sources }));
  return `${code}\n${imports}//# sourceMappingURL=data:application/json;base64,${map}`;
}

function hasPrivateMember(node: TypeScript.Node): boolean {
  return ts.isPrivateIdentifier(node) || ts.forEachChild(node, hasPrivateMember) === true;
}
