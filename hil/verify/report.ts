/** Words the outcomes, for the terminal and for the tables of docs/internals/verification.md. */
import { table } from "../markdown.js";
import { sum } from "../statistics.js";
import { type Conclusion, type Depth, GROUP_TITLES, type Verification } from "./check.js";

export interface Result extends Conclusion {
  check: Verification;
}

function formatStates(states: number | undefined): string {
  return states?.toLocaleString("en-US") ?? "";
}

export function formatResult({ check, passed, finding, states, trace }: Result, withTrace: boolean): string {
  const counted = states === undefined ? "" : `, ${formatStates(states)} states`;
  const lines = [
    `${passed ? "  ok  " : " FAIL "} ${check.name}: ${finding}${counted}`,
    `         ${check.bounds}`,
  ];
  if (trace && (withTrace || !passed)) lines.push("", trace.replace(/^/gm, "         "), "");
  return lines.join("\n");
}

function totals(results: readonly Result[]): [passed: string, states: string] {
  const states = sum(results.map((result) => result.states ?? 0));
  const passed = results.filter((result) => result.passed).length;
  return [`${passed} of ${results.length}`, formatStates(states)];
}

export function formatSummary(results: readonly Result[]): string {
  const [passed, states] = totals(results);
  return `${passed} checks passed; ${states} states`;
}

function formatTotals(results: readonly Result[]): string {
  const rows = [...new Set(results.map(({ check }) => check.group))].map((group) => [
    GROUP_TITLES[group],
    ...totals(results.filter(({ check }) => check.group === group)),
  ]);
  return `${table(["group", "passed", "states"], rows)}\n`;
}

function formatTable(results: readonly Result[]): string {
  const columns = results.some((result) => result.states !== undefined) ? 4 : 3;
  const rows = results.map(({ check, passed, finding, states }) =>
    [
      check.name.replace(/^(Core|Planted|Sweep): /, ""),
      check.bounds,
      passed ? finding : `**check fails:** ${finding}`,
      formatStates(states),
    ].slice(0, columns),
  );
  return `${table(["check", "bounds", "result", "states"].slice(0, columns), rows, 3)}\n`;
}

/**
 * Rewrites what stands between each `<!-- verify DEPTH GROUP... -->` and the next `<!-- end -->`.
 * With `totals` before the groups, each group gets one row in place of one for each check.
 */
export function updateTables(page: string, depth: Depth, results: readonly Result[]): string {
  const marked = new RegExp(`(<!-- verify ${depth} ([\\w -]+) -->\\n)[^]*?(?=<!-- end -->)`, "g");
  return page.replace(marked, (_, marker: string, groups: string) => {
    const chosen = results.filter(({ check }) => groups.split(" ").includes(check.group));
    if (chosen.length === 0)
      throw new Error(`No check belongs to "${groups}": mend that marker in the page.`);
    return marker + (groups.startsWith("totals ") ? formatTotals(chosen) : formatTable(chosen));
  });
}
