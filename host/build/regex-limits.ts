export function regexProblem(pattern: string, flags: string): string | undefined {
  const part = unsupportedPart(pattern, flags);
  const cure = "spell the pattern out, or use indexOf()";
  return part && `Espruino matches a regular expression with ${part} wrongly; ${cure}`;
}

/** The first part of a regular expression that Espruino's engine matches wrongly, if there is one. */
function unsupportedPart(pattern: string, flags: string): string | undefined {
  const flag = /[^gi]/.exec(flags);
  if (flag) return `the flag ${flag[0]}`;
  const atoms = pattern.match(/\\.|\[(?:\\.|[^\]\\])*\]|\(\?.|\{\d+(?:,\d*)?\}|\)[*+]|./gs) ?? [];
  let depth = 0;
  for (const atom of atoms) {
    if (/^(\?|\(\?.|\{.+|\)[*+]|\\[bBcku1-9])$/.test(atom)) return atom;
    if (atom === "|" && depth > 0) return "| inside a group";
    if (/^\[.*(?<!\\)\//.test(atom)) return "an unescaped / inside [ ]";
    if (atom[0] === "[" && atom.replace(/\\./gs, "").includes("[", 1)) return "an unescaped [ inside [ ]";
    if (atom === "(") depth++;
    if (atom === ")") depth--;
  }
  return undefined;
}
