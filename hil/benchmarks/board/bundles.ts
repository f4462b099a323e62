/** The bundles that are measured. */

import { join } from "node:path";
import { BOARDS, type BoardModel } from "../../../host/build/boards.js";
import { type BoardSettings, bundleFirmware } from "../../../host/build/bundle.js";
import { buildProject } from "../../../host/build/project/build-project.js";
import type { ProjectConfig } from "../../../host/build/project/config.js";
import { packageRoot } from "../../../host/package-root.js";
import type { Load } from "./loads.js";

export interface BundleSize {
  name: string;
  /** The program, pretokenised. */
  storedBytes: number;
  /** The board's Storage. */
  limitBytes: number;
  /** Those that the build had room for. */
  kernels: string[];
}

export const TEMPLATE = join(packageRoot(), "firmware/template/app.ts");

/** The key's file is only named, and not read. */
const SIZED: { name: string; board: string; config?: ProjectConfig }[] = [
  { name: "Pico, no kernels", board: "pico", config: { kernels: false } },
  { name: "Pico", board: "pico" },
  { name: "Pico, key", board: "pico", config: { keyFile: "kiteline.key" } },
  { name: "Pico, key and updates", board: "pico", config: { keyFile: "kiteline.key", updates: true } },
  { name: "Pico, encrypted", board: "pico", config: { keyFile: "kiteline.key", encrypt: true } },
  { name: "Pico, two radios", board: "pico", config: { secondRadio: { baud: 9600 } } },
  { name: "Original", board: "original" },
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

/** Of the template. The build throws for one that does not fit. */
export function measureSizes(): Promise<BundleSize[]> {
  return Promise.all(
    SIZED.map(async ({ name, board, config }) => {
      const model = BOARDS.find((each) => each.name === board) as BoardModel;
      const { bootCode, kernels } = await buildProject(model, { entry: TEMPLATE, ...config }, false);
      return { name, storedBytes: bootCode.length, limitBytes: model.storageBytes, kernels };
    }),
  );
}
