/** The bundles that are measured. */

import { join } from "node:path";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { packageRoot } from "../../../host/package-root.js";
import type { Load } from "./loads.js";

export interface BundleSize {
  name: string;
  minifiedBytes: number;
  /** Pretokenised, as a board stores it. */
  storedBytes: number;
  limitBytes: number;
}

/** The least apps that pull in each set of features. */
const SIZED = [
  {
    name: "link, WDP, GDP, session",
    limitBytes: 12 * 1024,
    key: undefined,
    source: `import { board, openLink } from "kiteline/firmware";
      globalThis.link = openLink(board.serial, { baud: board.baud });`,
  },
  {
    name: "key, spool and messages too",
    limitBytes: 22 * 1024,
    key: "stored",
    source: `import { flashSpool, startApp } from "kiteline/firmware";
      globalThis.app = startApp(globalThis.messages, { spool: flashSpool() });`,
  },
] as const;

/** The pretokenised code of a load, as `kiteline flash` would store it. */
export async function bundleLoad(load: Load, key: Uint8Array | undefined): Promise<string> {
  const entry = join(packageRoot(), "hil/benchmarks/board/apps", load.app);
  return (await bundleFirmware({ entry, define: load.define, settings: { key } })).image;
}

export function measureSizes(): Promise<BundleSize[]> {
  const entry = join(packageRoot(), "firmware", "sized.ts");
  return Promise.all(
    SIZED.map(async ({ name, limitBytes, key, source }) => {
      const { sizeBytes, image } = await bundleFirmware({ entry, source, settings: { key } });
      return { name, minifiedBytes: sizeBytes, storedBytes: image.length, limitBytes };
    }),
  );
}
