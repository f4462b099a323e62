/** Globals that some boards have and the chosen one does not. */
import type { AnyNode } from "acorn";
import { BOARDS, type BoardModel, uartsOf } from "./boards.js";
import { type Program, propertyName } from "./program.js";
import type { Refusal } from "./refusals.js";
import { NO_SECOND_UART } from "./settings.js";

const PIN = /^[A-IV]\d\d?$/;
const NUMBERED = /^(BTN|I2C|LED|SPI|Serial)\d$/;
const ON_SOME_BOARD = new Set(BOARDS.flatMap((board) => board.globals.split(" ")));

/** A name that the app tests with `typeof`, or sets itself, is let through. */
export function findMissingGlobals(program: Program, board: BoardModel): Refusal[] {
  const handled = new Set(program.nodes.map(nameTestedOrSet));
  return program.nodes.flatMap((node) => {
    if (node.type !== "Identifier" || program.variableOf(node) || handled.has(node.name)) return [];
    const message = lack(board, node.name);
    return message && program.referencesIn(node).length > 0 ? [{ node, message }] : [];
  });
}

function nameTestedOrSet(node: AnyNode): string | undefined {
  const isTest = node.type === "UnaryExpression" && node.operator === "typeof";
  const subject = isTest ? node.argument : node.type === "AssignmentExpression" ? node.left : undefined;
  if (subject?.type === "Identifier") return subject.name;
  const isOfGlobal =
    subject?.type === "MemberExpression" &&
    subject.object.type === "Identifier" &&
    subject.object.name === "global";
  return isOfGlobal ? propertyName(subject) : undefined;
}

function lack(board: BoardModel, name: string): string | undefined {
  const lacks = `the ${board.name} board has no`;
  if (name === NO_SECOND_UART) {
    const why = board.whyNoSecond ? `, since ${board.whyNoSecond}` : "";
    return `${lacks} ${why ? "usable" : "free"} UART beside the radio's${why}; use another board`;
  }
  if (PIN.test(name)) {
    return board.pinNames.test(name) ? undefined : `${lacks} pin ${name}; use one from its pinout`;
  }
  const own = [...board.globals.split(" "), ...uartsOf(board)];
  if (own.includes(name) || !(NUMBERED.test(name) || ON_SOME_BOARD.has(name))) return undefined;
  const kin = own.filter((other) => other.replace(/\d$/, "") === name.replace(/\d$/, ""));
  const cure =
    kin.length > 0 ? `it has ${kin.join(", ")}` : `do without it, or test for it with typeof ${name}`;
  return `${lacks} ${name}; ${cure}`;
}
