/** A one-line change to the template, flashed over the radio. */

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "vitest";
import { buildWithUpdates, templateSource, UpdateRig } from "../host/flash/radio/rig.js";
import type { Job } from "./job.js";

const built = new Map();

async function buildBoth(baud, encrypt, second) {
  const folder = mkdtempSync(join(tmpdir(), "kiteline-job-"));
  // Only the Linux build has the cipher's twin, which the stand-in needs.
  const board = encrypt ? "linux" : undefined;
  const secondRadio = second && { baud: second.baud, radioPath: "second" };
  const build = (source) => {
    writeFileSync(join(folder, "app.ts"), source);
    return buildWithUpdates(join(folder, "app.ts"), board, {
      baud,
      encrypt,
      secondRadio,
      radioPath: "simulated",
    });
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
    const { radio, secondRadio, seed } = cell;
    const kind = `${radio.baud} ${cell.encrypts} ${!secondRadio}`;
    if (!built.has(kind)) built.set(kind, await buildBoth(radio.baud, cell.encrypts, secondRadio));
    const builds = built.get(kind);
    const rig = new UpdateRig(builds[0], { radio, secondRadio, seed });
    rig.update(builds[1], { stop: () => rig.steps.length > 0 });
    cell.change(rig);
    rig.update(builds[1]);
    expect(rig.boots).toEqual(builds.map(({ bundle }) => bundle.buildId));
    expect(rig.nowMs).toBeLessThan(
      cell.pick({ fast: 40_000, hc12: 40_000, lora: 90_000, changing: 150_000 }),
    );
  },
};
