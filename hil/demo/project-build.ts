/**
 * Builds the user's project for the demo, as a process of its own: a type check takes seconds, and the station
 * must not stand still for it. It takes one request, and sends back one answer.
 */
import { once } from "node:events";
import { boardNamed } from "../../host/build/boards.js";
import { BuildError, describeBuildProblem } from "../../host/build/problems.js";
import { buildProject } from "../../host/build/project/build-project.js";
import type { ProjectConfig } from "../../host/build/project/config.js";
import { errorText } from "../../host/errors.js";
import { buildTracedForPico, bundleTraced, type DemoApp } from "./apps.js";

/** Stands for the board of a project that names none. It has no pins to get wrong, and room for any app. */
const ANY_BOARD = { board: "linux", radioPath: "simulated" };

export interface BuildRequest {
  config: ProjectConfig & { entry: string };
  /** Of the simulated radio. */
  baud: number;
  key?: number[];
  typeCheck: boolean;
  forPico: boolean;
}

export type BuildAnswer = DemoApp | { problems: string[] };

async function build({ config, baud, key, typeCheck, forPico }: BuildRequest): Promise<DemoApp> {
  // What `kiteline build` would refuse is refused here too.
  const target = { ...ANY_BOARD, ...config };
  const { settings } = await buildProject(boardNamed(target.board), target, typeCheck);
  if (forPico) return buildTracedForPico({ ...config, baud });
  const wiring = {
    uart: "Serial1",
    pins: undefined,
    path: undefined,
    baud,
    key: key && Uint8Array.from(key),
  };
  const bundle = await bundleTraced({
    entry: config.entry,
    settings: { ...settings, ...wiring, second: { uart: "Serial2" }, broadcast: false },
    // The simulated radio is always on Serial1, so an app that has it elsewhere gets the two swapped.
    define: settings.uart === "Serial1" ? {} : { Serial1: "Serial2", [settings.uart]: "Serial1" },
  });
  return { bundle };
}

const [request] = await once(process, "message");
const answer: BuildAnswer = await build(request).catch((error) => ({
  problems: error instanceof BuildError ? error.problems.map(describeBuildProblem) : [errorText(error)],
}));
process.send?.(answer, () => process.exit());
