/** A board alone, in real time. */

import { FlashStorage } from "../../hil/board/flash-storage.js";
import { startInterpreter } from "../../hil/board/interpreter.js";
import { PROFILES } from "../../hil/ether/index.js";
import { standInBoard } from "../../hil/rig/board-end.js";
import { RealTimeRig } from "../../hil/rig/real-time.js";

/** `kind` is "espruino" or "stand-in". */
export async function startBoard({ kind, files = {}, ...options }) {
  if (kind === "espruino") return startInterpreter({ files, ...options });
  const storage = new FlashStorage();
  for (const [name, data] of Object.entries(files)) storage.write(name, data);
  const rig = new RealTimeRig({ radio: PROFILES.clean, seed: 1 });
  rig.start();
  const board = standInBoard(rig, { storage, printsStack: true, ...options });
  rig.parties.down = { receive: board.write, serve: board.serve };
  return { ...board, stop: () => rig.close() };
}
