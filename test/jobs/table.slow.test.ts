/**
 * Every job on every radio, through the real app and message layers, in virtual time. To add a job, export it from a
 * `*.job.ts` file here. KITELINE_SEED chooses other faults, and KITELINE_ENCRYPT=1 encrypts on every radio.
 */

import { describe, expect, it } from "vitest";
import { eavesdrop } from "../support/eavesdropper.js";
import { CELLS, type Job } from "./job.js";

const files = import.meta.glob<Record<string, Job>>("./*.job.ts", { eager: true });

describe.each(Object.values(files).flatMap((jobs) => Object.entries(jobs)))("%s", (_name, job) => {
  for (const cell of CELLS) {
    if (cell.secondRadio && job.oneRadio) continue;
    if (job.cannot?.on.includes(cell.name))
      it(`cannot on ${cell.name}, and the user is told`, () => job.cannot.says(cell));
    else if (cell.encrypts)
      it(`works on ${cell.name}, encrypted, and shows no payload`, async () => {
        const search = eavesdrop();
        await job.works(cell);
        expect(search()).toEqual({ sought: expect.toSatisfy((count) => count > 20), found: [] });
      });
    else it(`works on ${cell.name}${cell.secondRadio ? " and a second radio" : ""}`, () => job.works(cell));
  }
});
