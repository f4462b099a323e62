/** A one-line change to the template, flashed over the radio. */

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "vitest";
import { buildWithUpdates, templateSource, UpdateRig } from "../host/flash/radio/rig.js";
import type { Job } from "./job.js";

const buildsByBaud = new Map();

async function buildBoth(baud) {
  const folder = mkdtempSync(join(tmpdir(), "kiteline-job-"));
  const build = (source) => {
    writeFileSync(join(folder, "app.ts"), source);
    return buildWithUpdates(join(folder, "app.ts"), undefined, { baud });
  };
  try {
    writeFileSync(join(folder, "messages.ts"), templateSource("messages.ts"));
    return [await build(templateSource()), await build(templateSource().replace("Math.sin", "Math.cos"))];
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const update: Job = {
  async works(cell) {
    const { radio, seed } = cell;
    if (!buildsByBaud.has(radio.baud)) buildsByBaud.set(radio.baud, await buildBoth(radio.baud));
    const builds = buildsByBaud.get(radio.baud);
    const rig = new UpdateRig(builds[0], { radio, seed });
    rig.update(builds[1], { stop: () => rig.steps.length > 0 });
    cell.change(rig);
    rig.update(builds[1]);
    expect(rig.boots).toEqual(builds.map(({ bundle }) => bundle.buildId));
    expect(rig.nowMs).toBeLessThan(
      cell.pick({ fast: 40_000, hc12: 40_000, lora: 90_000, changing: 150_000 }),
    );
  },
};
