import { join } from "node:path";
import { onTestFinished } from "vitest";
import { profile } from "../../../hil/ether/index.js";
import { buildSimulated } from "../../../hil/rig/project-board.js";
import { Rig } from "../../../hil/rig/rig.js";
import { StationEnd } from "../../../hil/rig/station-end.js";
import { WiredBoard } from "../../../hil/testing/board.js";
import { readProject } from "../../../host/build/project/read-project.js";
import { tempDir } from "../../support/cli.js";
import { writeProject } from "./typed-app.js";

const builds = new Map();

/** The typed app on a rig. Its stations are the test's to open, and are not started. */
export async function typedRig(radioName = "clean") {
  const radio = profile(radioName);
  const { baud } = radio;
  if (!builds.has(baud)) builds.set(baud, await buildSimulated(readProject(writeProject()), { baud }));
  const rig = new Rig({ radio, seed: 1 });
  const board = new WiredBoard(rig, builds.get(baud), {});
  await board.switchOn();
  const ground = new StationEnd(rig);
  const record = join(tempDir(), "flight.mcap");
  async function open(options = {}) {
    const station = await ground.open({ baud, record, ...options });
    onTestFinished(() => station.close());
    return station;
  }
  return { rig, board, open };
}
