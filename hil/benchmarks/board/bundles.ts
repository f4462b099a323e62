/** The bundles that are measured. */

import { join } from "node:path";
import { type BoardSettings, bundleFirmware } from "../../../host/build/bundle.js";
import { packageRoot } from "../../../host/package-root.js";
import type { Load } from "./loads.js";

export interface BundleSize {
  name: string;
  minifiedBytes: number;
  /** Pretokenised, as a board stores it. */
  storedBytes: number;
  /** For `storedBytes`. */
  limitBytes: number;
}

export const TEMPLATE = join(packageRoot(), "firmware/template/app.ts");

const BARE_LINK = `import { board, openLink } from "kiteline/firmware";
  globalThis.link = openLink(board.serial, { baud: board.baud });`;

/** An Original Espruino stores 20 KB. A Pico's 48 KB must hold two copies with a key, and the updater. */
const SIZED: { name: string; limitBytes: number; source?: string; settings?: Partial<BoardSettings> }[] = [
  {
    name: "the bare link, without kernels",
    limitBytes: 12_288,
    source: BARE_LINK,
    settings: { kernels: false },
  },
  { name: "the template", limitBytes: 20_400 },
  { name: "the template, with a key", limitBytes: 22_000, settings: { key: "stored" } },
];

/** The pretokenised code of a load, as `kiteline flash` would store it. */
export async function bundleLoad(load: Load, key: Uint8Array | undefined, kernels = true): Promise<string> {
  const entry = join(packageRoot(), "hil/benchmarks/board/apps", load.app);
  return (await bundleFirmware({ entry, define: load.define, settings: { key, kernels } })).image;
}

export function measureSizes(): Promise<BundleSize[]> {
  return Promise.all(
    SIZED.map(async ({ name, limitBytes, source, settings }) => {
      const { sizeBytes, image } = await bundleFirmware({ entry: TEMPLATE, source, settings });
      return { name, minifiedBytes: sizeBytes, storedBytes: image.length, limitBytes };
    }),
  );
}
