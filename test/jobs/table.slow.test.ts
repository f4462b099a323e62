/**
 * Every job on every radio, through the real app and message layers, in virtual time. To add a job, export it from a
 * `*.job.ts` file here. KITELINE_SEED chooses other faults.
 */

import { describe, it } from "vitest";
import { CELLS, type Job } from "./job.js";

const files = import.meta.glob<Record<string, Job>>("./*.job.ts", { eager: true });

describe.each(Object.values(files).flatMap((jobs) => Object.entries(jobs)))("%s", (_name, job) => {
  for (const cell of CELLS) {
    if (job.cannot?.on.includes(cell.name))
      it(`cannot on ${cell.name}, and the user is told`, () => job.cannot.says(cell));
    else it(`works on ${cell.name}`, () => job.works(cell));
  }
});
