/** The recordings of simulated flights. */
import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { openRecording } from "../../host/record/reader.js";

/** Every flight in virtual time starts at this time of day. */
export const SIMULATED_EPOCH_MS = Date.UTC(2000, 0, 1);

/** Removes the recording of an earlier simulation, and refuses any other file. */
export async function makeRoomFor(path: string): Promise<void> {
  if (!existsSync(path)) return;
  const recording = await openRecording(path);
  const { startMs = SIMULATED_EPOCH_MS } = recording;
  recording.close();
  if (startMs !== SIMULATED_EPOCH_MS)
    throw new Error(`${path} holds a flight that was not simulated; name another file`);
  await rm(path);
}
