/**
 * Makes an app's codecs at build time. If what the app gives to `startApp` is sure, the board gets the result in
 * place of firmware/app/messages.ts, and neither the definitions nor the code that reads them.
 * Otherwise nothing is changed.
 */

import type { AnyNode } from "acorn";
import type { Definitions, StreamedMessage } from "../../../shared/messages/definitions.js";
import { bytesLiteral, formsOf, generate } from "../../../shared/messages/generate.js";
import { deflated } from "../../messages/catalog-store.js";
import { catalogId, definitionProblems, definitionsText } from "../../messages/parse.js";
import type { BoardModel } from "../boards.js";
import { type FirstPass, START_APP } from "../first-pass.js";
import type { BuildProblem } from "../problems.js";
import { contains, keyName, type Program } from "../program.js";
import { firmwarePath } from "../source-file.js";
import { evaluate, isDefineMessages } from "./evaluate.js";
import { isPacked, packingOf } from "./packed.js";

export interface MessagePlan {
  /** Why the ground would reject the definitions. */
  problems: BuildProblem[];
  definitions?: Definitions;
  /** A source file's text, as the bundle should have it. Lines keep their numbers. */
  edit(path: string, text: string): string;
}

const UNCHANGED: MessagePlan = { problems: [], edit: (_path, text) => text };

/** `define` is the build's, for `board` if known. */
export function planMessages(
  entry: string,
  define: Record<string, string>,
  firstPass: FirstPass | undefined,
  board?: BoardModel,
): MessagePlan {
  if (!firstPass) return UNCHANGED;
  const { program, placeOf } = firstPass;
  const uses = program.nodes.filter(
    (node) => node.type === "Identifier" && /^startApp\d*$/.test(node.name) && isStartApp(program, node),
  );
  const call = uses.length === 1 ? program.parentOf(uses[0]) : undefined;
  if (call?.type !== "CallExpression" || call.callee !== uses[0] || !call.arguments[0]) return UNCHANGED;
  const [argument] = call.arguments;
  const evaluated = argument.type === "SpreadElement" ? undefined : evaluate(program, argument);
  if (!evaluated) return UNCHANGED;

  const within = program.nodes.filter((node) => evaluated.nodes.some((outer) => contains(outer, node)));
  const problems = definitionProblems(evaluated.value).map((message) => {
    const { file, line } = placeOf(culpritOf(message, within) ?? argument) ?? { file: entry, line: 1 };
    return { file, line, message };
  });
  if (problems.length > 0) return { ...UNCHANGED, problems };

  const module = moduleOf(definitionsText(evaluated.value), define, board);
  const insertions = [
    { place: placeOf(argument), text: "false&&", follows: /\(\s*$/ },
    ...within
      .filter(isDefineMessages)
      .map((node) => ({ place: placeOf(node), text: "/* @__PURE__ */", follows: /(^|[^.\s])\s*$/ })),
  ].sort((a, b) => (b.place?.column ?? 0) - (a.place?.column ?? 0) || b.text.length - a.text.length);
  return {
    problems,
    definitions: evaluated.value as Definitions,
    edit(path, text) {
      if (path === firmwarePath("app/messages.ts")) return module;
      const lines = text.split(/(?<=\n|\r(?!\n)|[\u2028\u2029])/);
      for (const { place, text: inserted, follows } of insertions) {
        if (place?.file !== path) continue;
        const line = lines[place.line - 1];
        const before = line.slice(0, place.column);
        if (follows.test(`${lines[place.line - 2] ?? ""}${before}`))
          lines[place.line - 1] = before + inserted + line.slice(place.column);
      }
      return lines.join("");
    },
  };
}

function isStartApp(program: Program, identifier: AnyNode): boolean {
  const declaration = program.variableOf(identifier)?.defs[0]?.node;
  return !!declaration && program.code.slice(...(declaration.range as [number, number])).includes(START_APP);
}

/** The innermost property that a problem names, as in `air.temp.unit: ...` or `air.fields: the name "a-b" ...`. */
function culpritOf(problem: string, nodes: AnyNode[]): AnyNode | undefined {
  const names = [...problem.split(/[: ]/)[0].split("."), /the name "(.*?)"/.exec(problem)?.[1]];
  let culprit: AnyNode | undefined;
  for (const name of names) {
    const isNamed = (node: AnyNode): boolean => node.type === "Property" && keyName(node) === name;
    culprit =
      nodes.find((node) => isNamed(node) && node !== culprit && (!culprit || contains(culprit, node))) ??
      culprit;
  }
  return culprit;
}

/** What stands in for firmware/app/messages.ts. */
function moduleOf(text: string, define: Record<string, string>, board?: BoardModel): string {
  const kernel = define.KITELINE_PACK_KERNEL === "true";
  // The Linux build has no kernels, and speed to spare. A broadcast's listeners must be able to use each message alone.
  const packsByDefault = (kernel || define.KITELINE_PATH !== '""') && define.KITELINE_BROADCAST !== "true";
  const id = Buffer.from(catalogId(text), "hex").reverse().toString("latin1");
  const forms = formsOf(JSON.parse(text) as Definitions, id);
  const packed = forms.filter(
    (form) => !(form.message_ as StreamedMessage).urgent && isPacked(form, packsByDefault),
  );
  // A Cortex-M whose kernel fails its check is too slow for the twin, and sends plain samples.
  const packing = packed.length > 0 ? packingOf(packed, id, { kernel, twin: !(kernel && board) }) : undefined;
  const sources = generate(forms, packing, define.KITELINE_PRESENT === "true");
  return [
    'import { answerOf, createPacker } from "../../shared/messages/packing.js";',
    'import { joinPacker, lendSender, loadPackKernel, valueNamed } from "./packer.js";',
    'import { openParameters } from "./parameters.js";',
    "export function loadMessages(_, options) { return {",
    `id_: ${bytesLiteral(id)}, text_: ${bytesLiteral(deflated(text))},`,
    `senders_: ${sources.senders_}, controls_: ${sources.controls_}, commands_: ${sources.commands_},`,
    sources.parameters_ && `parameters_: openParameters(${sources.parameters_}, options)`,
    "}; }",
  ].join(" ");
}
