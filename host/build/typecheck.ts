/** The checks that need types. Loading the compiler takes a second or so, so callers import this lazily. */
import { existsSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import type TypeScript from "typescript";
import type { FirmwareBundle } from "./bundle.js";
import { ts } from "./compiler.js";
import type { BuildProblem, SourcePlace } from "./problems.js";
import { GLOBALS_FILE, templateFolder } from "./project/files.js";
import { firmwarePath, isKitelines, readSourceFile } from "./source-file.js";

const TYPED_ARRAY = /^(Int|Uint|Float)\d+(Clamped)?Array$/;

/** Methods that are right on other types, so that the bundle alone cannot tell. */
const WRONG_METHODS: [method: string, owner: RegExp, cure: string][] = [
  [
    "slice",
    TYPED_ARRAY,
    "returns a plain array; use subarray(), and give that to the constructor for a copy",
  ],
  ["slice", /^ArrayBuffer$/, "is missing; copy a Uint8Array of it"],
  ["lastIndexOf", /^(Readonly|(Int|Uint|Float)\d+(Clamped)?)?Array$/, "is missing; use a loop"],
];

const COMPILER_OPTIONS: TypeScript.CompilerOptions = {
  target: ts.ScriptTarget.ES2022,
  lib: ["lib.es2022.d.ts"],
  module: ts.ModuleKind.Preserve,
  types: [],
  strict: true,
  allowJs: true,
  allowImportingTsExtensions: true,
  noEmit: true,
};

/** Type errors in the app's own files, and bundled calls of methods that Espruino lacks or runs differently. */
export function checkTypes(entry: string, { tokens }: FirmwareBundle): BuildProblem[] {
  const options = { ...COMPILER_OPTIONS, paths: { "kiteline/firmware": [firmwarePath("index.ts")] } };
  const host = ts.createCompilerHost(options);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  host.readFile = (path) =>
    existsSync(path) && !isCompilers(path) ? readSourceFile(path) : ts.sys.readFile(path);
  const declarations = ts.sys.readDirectory(dirname(entry), [".d.ts"], undefined, undefined, 1);
  if (!existsSync(join(dirname(entry), GLOBALS_FILE)))
    declarations.push(join(templateFolder(), GLOBALS_FILE));
  const program = ts.createProgram([entry, ...declarations], options, host);
  const lines = new Set(tokens.map(({ place }) => `${place?.file}:${place?.line}`));
  const isBundled = ({ file, line }: SourcePlace): boolean => lines.has(`${file}:${line}`);
  return program
    .getSourceFiles()
    .filter((file) => resolve(file.fileName) === entry || !isInstalled(file.fileName))
    .flatMap((file) => [...typeErrors(program, file), ...wrongMethods(program, file).filter(isBundled)]);
}

function isCompilers(path: string): boolean {
  return resolve(path).startsWith(dirname(ts.getDefaultLibFilePath({})) + sep);
}

/** Kiteline's own sources, and other packages, were checked when they were built. */
function isInstalled(path: string): boolean {
  return isKitelines(resolve(path)) || path.includes("/node_modules/");
}

function problemAt(file: TypeScript.SourceFile, offset: number, message: string): BuildProblem {
  return { file: resolve(file.fileName), line: file.getLineAndCharacterOfPosition(offset).line + 1, message };
}

function typeErrors(program: TypeScript.Program, file: TypeScript.SourceFile): BuildProblem[] {
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((error) => {
    // The compiler's advice for an unknown name, to install Node's or a browser's types, is wrong here.
    const text = ts
      .flattenDiagnosticMessageText(error.messageText, " ")
      .replace(/\s+/g, " ")
      .replace(
        /^(Cannot find name '\w+'\.)( Do you need.*)?$/,
        "$1 If the board has it, declare it in espruino.d.ts beside the app.",
      );
    return problemAt(file, error.start ?? 0, text);
  });
}

function wrongMethods(program: TypeScript.Program, file: TypeScript.SourceFile): BuildProblem[] {
  const checker = program.getTypeChecker();
  const problems: BuildProblem[] = [];
  const visit = (node: TypeScript.Node): void => {
    for (const [method, owner, cure] of WRONG_METHODS) {
      if (!ts.isPropertyAccessExpression(node) || node.name.text !== method) continue;
      const type = checker.getTypeAtLocation(node.expression);
      const names = (type.isUnion() ? type.types : [type]).map((member) => member.getSymbol()?.name ?? "");
      const found = names.find((candidate) => owner.test(candidate));
      if (found)
        problems.push(problemAt(file, node.name.getStart(file), `on Espruino ${found}.${method}() ${cure}`));
    }
    ts.forEachChild(node, visit);
  };
  visit(file);
  return problems;
}
