import { createBudget } from "../../../shared/link/duty-cycle.js";
import { nameProblem } from "../../../shared/session/name.js";
import { requireKeyToEncrypt } from "../../key-file.js";
import { type BoardModel, uartsOf } from "../boards.js";
import { type BoardSettings, DEFAULT_SETTINGS } from "../settings.js";
import type { ProjectConfig } from "./config.js";

export const NEEDS_KEY =
  'updates need a key, so that nobody else can replace the program; make one with "kiteline keygen", and give --key-file';

/** The settings to build with: the user's where given, else the board's. Throws if the board cannot do them. */
export function settingsFor(board: BoardModel, config: ProjectConfig): BoardSettings {
  const uart = (config.uart ?? board.radio.uart).replace(/^serial/i, "Serial");
  if (!uartsOf(board).includes(uart)) {
    throw new Error(
      `the ${board.name} board has no UART "${uart}"; give --uart one of ${uartsOf(board).join(", ")}`,
    );
  }
  const kernels = board.runsKernels && config.kernels !== false;
  if (config.keyFile !== undefined && !board.hasSha256 && !kernels) throw new Error(lacksSha256(board));
  requireKeyToEncrypt(config);
  if (config.encrypt && !kernels && board.name !== "linux") {
    const cure = board.runsKernels ? "leave the native kernels on" : "use a Cortex-M board, such as a Pico";
    throw new Error(
      `encryption needs the cipher's kernel, without which the ${board.name} board could not keep up; ${cure}, or build without --encrypt`,
    );
  }
  checkLinkSettings(config);
  if (config.updates && config.keyFile === undefined) throw new Error(NEEDS_KEY);
  if (config.updates && config.broadcast)
    throw new Error("an aircraft that broadcasts hears no updates; choose one of the two");
  if (config.airBytesPerSecond !== undefined && !config.broadcast)
    throw new Error("airBytesPerSecond is only for a broadcast: any other link measures its air");
  const settings: BoardSettings = {
    uart,
    baud: config.baud ?? DEFAULT_SETTINGS.baud,
    key: config.keyFile === undefined ? undefined : "stored",
    encrypt: config.encrypt,
    name: config.name,
    broadcast: config.broadcast,
    airBytesPerSecond: config.airBytesPerSecond,
    dutyCycle: config.dutyCycle,
    backlogBytes: board.backlogBytes,
    intakeBytesPerSecond: board.intakeBytesPerSecond,
    txQueueBytes: board.txQueueBytes,
    kernels,
    nativeSha256: board.hasSha256,
    second: (uart === board.second?.uart ? board.radio : board.second) ?? false,
  };
  if (board.name !== "linux") return { ...settings, pins: pinsFor(board, uart, config) };
  if (config.radioPath === undefined) {
    throw new Error("the Linux build has no pins; name the terminal that is its radio with --radio-path");
  }
  return { ...settings, path: config.radioPath };
}

export function lacksSha256(board: BoardModel): string {
  return `a key needs SHA-256, which Espruino on the ${board.name} board lacks; leave the native kernels on, which bring their own, or build without a key`;
}

/** Throws what the board would otherwise throw at boot. */
export function checkLinkSettings({ name, dutyCycle }: ProjectConfig): void {
  const problem = name === undefined ? undefined : nameProblem(name);
  if (problem) throw new Error(problem);
  if (dutyCycle) createBudget(dutyCycle);
}

function pinsFor(board: BoardModel, uart: string, config: ProjectConfig): { tx: string; rx: string } {
  const usual = uart === board.radio.uart ? board.radio.pins : undefined;
  const tx = config.tx?.toUpperCase() ?? usual?.tx;
  const rx = config.rx?.toUpperCase() ?? usual?.rx;
  if (tx === undefined || rx === undefined) {
    throw new Error(`${uart} has no usual pins on the ${board.name} board; name both with --tx and --rx`);
  }
  for (const pin of [tx, rx]) {
    if (!board.pinNames.test(pin)) {
      const example = board.radio.pins?.tx ?? "D2";
      throw new Error(
        `the ${board.name} board has no pin "${pin}"; use Espruino's name for it, such as ${example}`,
      );
    }
  }
  if (tx === rx) throw new Error(`--tx and --rx are both ${tx}; a UART needs two pins`);
  return { tx, rx };
}

export function missingRadio(path: string): string {
  return `the radio's terminal ${path} does not exist, or is no terminal; give --radio-path one that does, or fly without a radio: "kiteline demo --help"`;
}
