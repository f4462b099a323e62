/** The bundles that are measured. */

import { join } from "node:path";
import { boardNamed } from "../../../host/build/boards.js";
import { type BoardSettings, bundleFirmware } from "../../../host/build/bundle.js";
import { buildProject } from "../../../host/build/project/build-project.js";
import type { ProjectConfig } from "../../../host/build/project/config.js";
import { packageRoot } from "../../../host/package-root.js";
import type { Load } from "./loads.js";

export const TEMPLATE = join(packageRoot(), "firmware/template/app.ts");

/** It is only named, and not read. */
const keyFile = "kiteline.key";

const SIZED: [name: string, board: string, config?: ProjectConfig][] = [
  ["Pico, no kernels", "pico", { kernels: false }],
  ["Pico", "pico"],
  ["Pico, key", "pico", { keyFile }],
  ["Pico, key and updates", "pico", { keyFile, updates: true }],
  ["Pico, encrypted", "pico", { keyFile, encrypt: true }],
  ["Pico, encrypted, updates", "pico", { keyFile, encrypt: true, updates: true }],
  ["Pico, two radios", "pico", { secondRadio: { baud: 9600 } }],
  ["Original", "original"],
];

/** The pretokenised code of a load, as `kiteline flash` would store it. */
export async function bundleLoad(load: Load, settings: Partial<BoardSettings>): Promise<string> {
  const entry = join(packageRoot(), "hil/benchmarks/board/apps", load.app);
  // The emulator's monitor takes over a thousand variables, which two radios leave room for only with a short backlog.
  const second = load.secondRadio && {
    secondRadio: { uart: "Serial2", baud: load.secondRadio.baud },
    backlogBytes: 2048,
  };
  return (await bundleFirmware({ entry, define: load.define, settings: { ...settings, ...second } })).image;
}

/** The pretokenised template beside each board's Storage, and the kernels that had room. One that does not fit throws. */
export function measureSizes() {
  return Promise.all(
    SIZED.map(async ([name, board, config]) => {
      const model = boardNamed(board);
      const { bootCode, kernels } = await buildProject(model, { entry: TEMPLATE, ...config }, false);
      return { name, storedBytes: bootCode.length, limitBytes: model.storageBytes, kernels };
    }),
  );
}
