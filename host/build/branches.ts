/**
 * Gives back the braces that the minifier took. Espruino skips a block by counting its braces, but parses a
 * skipped expression in full, so `a&&(b,c)` costs more than `if(a){b;c}` whenever `a` is false.
 */
import type { AnyNode, ConditionalExpression, Expression, Node, SequenceExpression } from "acorn";
import type { Program } from "./program.js";
import type { TokenEditor } from "./tokens.js";

/** Running a block costs about what skipping this many tokens in one saves. */
const WORTH_A_BLOCK_TOKENS = 7;
/** A statement that starts with one of these is not an expression, or is lexed while Espruino still skips. */
const CANNOT_START_STATEMENT = /^(\{|function$|class$|let$|["'/])/;

export function restoreBranches(program: Program, editor: TokenEditor): void {
  const isLong = (node: Node): boolean => editor.tokensIn(node).length >= WORTH_A_BLOCK_TOKENS;

  /** The parts of an expression that would each start a statement. */
  function partsOf(node: Expression): Expression[] | undefined {
    if (node.type === "SequenceExpression")
      return node.expressions.some(partsOf) ? node.expressions : undefined;
    if (node.type === "LogicalExpression" && node.operator !== "??") {
      return isLong(node.right) || editor.textBefore(node.right) === "(" ? [node.right] : undefined;
    }
    const isChoice =
      node.type === "ConditionalExpression" && (isLong(node.consequent) || isLong(node.alternate));
    return isChoice ? [node.consequent, node.alternate] : undefined;
  }

  function converts(node: Expression): boolean {
    const starts = (part: Node): string => editor.textOf(editor.tokenFrom(part.start));
    return partsOf(node)?.every((part) => !CANNOT_START_STATEMENT.test(starts(part))) ?? false;
  }

  /** Removes the brackets around a child, and returns the offset of the token that follows them. */
  function unbracket(child: Node, parent: Node): number {
    const next = editor.tokenFrom(child.end);
    if (editor.textOf(next) !== ")" || next.end > parent.end) return next.start;
    editor.replace(child.start - 1, "");
    editor.replace(next.start, "");
    return next.end;
  }

  /** Rewrites an expression whose value is unused, and says whether it now ends in a brace. */
  function toStatements(node: Expression): boolean {
    if (!converts(node)) return false;
    if (node.type === "SequenceExpression") return toStatementList(node, node.expressions.length);
    const test = node.type === "LogicalExpression" ? node.left : (node as ConditionalExpression).test;
    const branches = partsOf(node) ?? [];
    editor.wrap(node, "if(", "}");
    editor.replace(unbracket(test, node), "operator" in node && node.operator === "||" ? ");else{" : "){");
    for (const branch of branches) {
      const next = unbracket(branch, node);
      if (branch !== branches.at(-1)) editor.replace(next, "}else{");
      toStatements(branch);
    }
    return true;
  }

  /** Makes statements of the first `count` parts of a comma expression. */
  function toStatementList(sequence: SequenceExpression, count: number, thenText = ""): boolean {
    let endsInBrace = false;
    sequence.expressions.slice(0, count).forEach((part, at) => {
      const comma = unbracket(part, sequence);
      endsInBrace = toStatements(part);
      if (at === sequence.expressions.length - 1) return;
      editor.replace(comma, (endsInBrace ? "" : ";") + (at === count - 1 ? thenText : ""));
    });
    return endsInBrace;
  }

  /** A statement that is the body of an `if` or a loop, without braces. */
  function isBareBody(node: AnyNode): boolean {
    const parent = program.parentOf(node) as AnyNode;
    return !["BlockStatement", "SwitchCase", "Program"].includes(parent.type);
  }

  function dropSemicolon(statement: Node): void {
    if (editor.lastText(statement) === ";") editor.replace(statement.end - 1, "");
  }

  for (const node of program.nodes) {
    if (
      node.type === "ExpressionStatement" ||
      node.type === "ReturnStatement" ||
      node.type === "ThrowStatement"
    ) {
      const isBranch = program.parentOf(node)?.type === "IfStatement";
      const expression =
        node.type === "ExpressionStatement" &&
        node.expression.start === node.start &&
        converts(node.expression)
          ? node.expression
          : undefined;
      const getsBraces = isBareBody(node) && (expression !== undefined || (isBranch && isLong(node)));
      if (getsBraces) editor.wrap(node, "{", "}");
      if ((expression && toStatements(expression)) || getsBraces) dropSemicolon(node);
    }
    // The minifier also folds the statements before an `if` into its condition.
    if (
      node.type === "IfStatement" &&
      !isBareBody(node) &&
      node.test.type === "SequenceExpression" &&
      converts(node.test)
    ) {
      editor.replace(node.start, "");
      editor.replace(node.test.start - 1, "");
      toStatementList(node.test, node.test.expressions.length - 1, "if(");
    }
  }
}
