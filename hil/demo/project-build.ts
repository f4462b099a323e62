/**
 * Builds the user's project for the demo, as a process of its own: a type check takes seconds, and the station
 * must not stand still for it. It takes one request, and sends back one answer.
 */
import { once } from "node:events";
import { BuildError, describeBuildProblem } from "../../host/build/problems.js";
import { readProject } from "../../host/build/project/read-project.js";
import { errorText } from "../../host/errors.js";
import { type AppOptions, buildTraced, type DemoApp } from "./apps.js";

export type BuildAnswer = DemoApp | { problems: string[] };

async function build(path: string, options: AppOptions): Promise<DemoApp> {
  // The key has come through JSON, as a plain object.
  options.link.key &&= Uint8Array.from(Object.values(options.link.key));
  return buildTraced(readProject(path), options);
}

const [{ path, options }] = await once(process, "message");
const answer: BuildAnswer = await build(path, options).catch((error) => ({
  problems: error instanceof BuildError ? error.problems.map(describeBuildProblem) : [errorText(error)],
}));
process.send?.(answer, () => process.exit());
