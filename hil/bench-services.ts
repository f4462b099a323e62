/** What the ground station lends to `kiteline hil`. The heavy parts load only when they are used. */
import type { BoardSettings, FirmwareBundle } from "../host/build/bundle.js";
import { integerOption, numberOption } from "../host/cli/options.js";
import { addRadioOptions, givenSettings } from "../host/cli/project-options.js";
import { readKeyFile } from "../host/key-file.js";
import { packageRoot } from "../host/package-root.js";
import { type ProjectConfig, readConfig } from "../host/project/config.js";
import { printable } from "../host/terminal/printable.js";
import { openPort } from "../host/transport/port.js";

const UPLOAD_TIMEOUT_MS = 120_000;

interface Upload extends ProjectConfig {
  consolePort: string;
  consoleBaud: number;
  removeKey?: boolean;
}

async function bundle({
  entry,
  ...settings
}: { entry: string } & Partial<BoardSettings>): Promise<FirmwareBundle> {
  const { bundleFirmware } = await import("../host/build/bundle.js");
  return bundleFirmware({ entry, settings });
}

async function upload(request: Upload): Promise<void> {
  const { flash } = await import("../host/flash/flash.js");
  await flash({
    port: request.consolePort,
    consoleBaud: request.consoleBaud,
    // The project's pins apply, but not its key: the ground has only the one that was named.
    config: { ...readConfig(), ...givenSettings(request), keyFile: request.keyFile },
    removeKey: request.removeKey ?? false,
    eraseSpool: false,
    typeCheck: false,
    timeoutMs: UPLOAD_TIMEOUT_MS,
    onStep: (text) => console.error(printable(text)),
    onProgress: () => {},
    onFlashed: () => {},
  });
}

export const benchServices = {
  addBoardOptions: addRadioOptions,
  bundle,
  integerOption,
  numberOption,
  openPort,
  packageRoot,
  printable,
  readKeyFile,
  upload,
};
