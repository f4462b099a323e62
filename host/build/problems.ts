import { isAbsolute, relative } from "node:path";

/** A place in a source file. Lines count from 1. */
export interface SourcePlace {
  file: string;
  line: number;
}

/** One reason to refuse a build. The message names the cause and the cure. */
export interface BuildProblem extends SourcePlace {
  message: string;
}

/** A refused build. Its message is the first problem; `problems` holds them all. */
export class BuildError extends Error {
  override readonly name = "BuildError";

  constructor(readonly problems: readonly BuildProblem[]) {
    const more = problems.length > 1 ? ` (and ${problems.length - 1} more)` : "";
    super(describeBuildProblem(problems[0]) + more);
  }
}

export function describeBuildProblem(problem: BuildProblem): string {
  return `${describePlace(problem)}: ${problem.message}`;
}

/** `file:line`, relative to the working folder when the file is inside it. */
export function describePlace({ file, line }: SourcePlace): string {
  const nearby = relative(process.cwd(), file);
  return `${nearby.startsWith("..") || isAbsolute(nearby) ? file : nearby}:${line}`;
}

/** Throws if there is any problem, each told once. */
export function refuseIfAny(problems: readonly BuildProblem[]): void {
  const distinct = new Map(problems.map((problem) => [describeBuildProblem(problem), problem]));
  if (distinct.size > 0) throw new BuildError([...distinct.values()]);
}
