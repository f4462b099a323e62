/** What a whole app leaves free once it is linked, on the image cut down to a board's number of variables. */

import { BOARDS } from "../../../host/build/boards.js";
import { buildProject } from "../../../host/build/project/build-project.js";
import { withEmulator } from "../../board/qemu/emulator.js";
import { PROFILES } from "../../ether/index.js";
import { TEMPLATE } from "./bundles.js";
import { CheckingGround } from "./ground.js";
import { EmulatorRig } from "./rig.js";

const LINKING_MS = 3000;
const SAMPLES = 40;
const SAMPLE_MS = 37;
/** The boards with fewer variables than this are measured. */
const SMALL_BOARD_VARIABLES = 4000;

/** The least seen between two handlers. `bootCode` is a typed app that sends by itself, with its radio on `Serial1`. */
export function measureFree(bootCode: string, variables: number, key?: Uint8Array): Promise<number> {
  return withEmulator(bootCode, async (emulator) => {
    await emulator.cutDown(variables);
    const traffic = { radio: PROFILES.clean, commands: false, typed: true };
    const rig = new EmulatorRig(emulator, traffic, "burst", new CheckingGround(traffic, key));
    await rig.start(true);
    await rig.run(LINKING_MS);
    const before = rig.ground.messages;
    let free = variables;
    for (let sample = 0; sample < SAMPLES; sample++) {
      await rig.run(SAMPLE_MS);
      free = Math.min(free, await emulator.freeVariables());
    }
    if (rig.ground.messages === before) throw new Error("the app sent nothing while its memory was measured");
    return free;
  });
}

/** The app that `kiteline init` writes, built as for each small board but for the image's pins. */
export async function measureTemplate() {
  const figures = [];
  const config = { entry: TEMPLATE, uart: "Serial1", tx: "B6", rx: "B7" };
  for (const board of BOARDS.filter(({ variables }) => variables < SMALL_BOARD_VARIABLES)) {
    const onImage = { ...board, pinNames: /^B[67]$/, consoleHome: undefined, idlePin: undefined };
    const { bootCode, storageBytes } = await buildProject(onImage, config, false);
    const { name, variables } = board;
    figures.push({ board: name, variables, free: await measureFree(bootCode, variables), storageBytes });
  }
  return figures;
}
