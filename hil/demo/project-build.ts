/**
 * Builds the user's project for the demo, as a process of its own: a type check takes seconds, and the station
 * must not stand still for it. It takes one request, and sends back one answer.
 */
import { once } from "node:events";
import { BuildError, describeBuildProblem } from "../../host/build/problems.js";
import type { Project } from "../../host/build/project/read-project.js";
import { errorText } from "../../host/errors.js";
import { buildTraced, buildTracedForPico, type DemoApp } from "./apps.js";

export interface BuildRequest {
  config: Project;
  /** Of the simulated radio. */
  baud: number;
  key?: number[];
  typeCheck: boolean;
  forPico: boolean;
}

export type BuildAnswer = DemoApp | { problems: string[] };

async function build({ config, baud, key, typeCheck, forPico }: BuildRequest): Promise<DemoApp> {
  // It refuses what `kiteline build` would, for the project's own board.
  const app = await buildTraced(config, { baud, key: key ? Uint8Array.from(key) : false, typeCheck });
  return forPico ? buildTracedForPico({ ...config, baud }) : app;
}

const [request] = await once(process, "message");
const answer: BuildAnswer = await build(request).catch((error) => ({
  problems: error instanceof BuildError ? error.problems.map(describeBuildProblem) : [errorText(error)],
}));
process.send?.(answer, () => process.exit());
