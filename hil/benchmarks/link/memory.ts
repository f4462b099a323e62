import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** The heap and the buffers that survive a full collection. */
export function liveMemoryBytes(): number {
  setFlagsFromString("--expose-gc");
  const collectGarbage = runInNewContext("gc") as () => void;
  // The second collection frees the buffers that the first found dead.
  collectGarbage();
  collectGarbage();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}
