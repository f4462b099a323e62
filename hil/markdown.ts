/** Markdown tables for the benchmarks and checks that write their figures into the docs. */

/**
 * Aligned as the formatter wants it, so that it also reads in a terminal.
 * The first `textColumns` are aligned left, and the figures after them right.
 */
export function table(header: string[], rows: string[][], textColumns = 1): string {
  const widths = header.map((title, column) =>
    Math.max(3, title.length, ...rows.map((row) => row[column].length)),
  );
  const rule = widths.map((width, column) => "-".repeat(width - 1) + (column < textColumns ? "-" : ":"));
  const pad = (cell: string, column: number): string =>
    column < textColumns ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return [header, rule, ...rows].map((row) => `| ${row.map(pad).join(" | ")} |`).join("\n");
}

/** `page` with what lies between `<!-- bench:NAME -->` and `<!-- /bench -->` replaced. */
export function replaceTable(page: string, name: string, content: string): string {
  const opening = `<!-- bench:${name} -->`;
  const start = page.indexOf(opening);
  const end = page.indexOf("<!-- /bench -->", start);
  if (start < 0 || end < 0)
    throw new Error(`the page has no place for a table: add ${opening} and <!-- /bench --> to it`);
  return `${page.slice(0, start)}${opening}\n${content}\n${page.slice(end)}`;
}
