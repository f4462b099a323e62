import { createBudget } from "../../../shared/link/duty-cycle.js";
import { nameProblem } from "../../../shared/session/name.js";
import { requireKeyToEncrypt } from "../../key-file.js";
import { type BoardModel, type Uart, uartsOf } from "../boards.js";
import { type BoardSettings, DEFAULT_SETTINGS, type RadioSettings } from "../settings.js";
import type { ProjectConfig } from "./config.js";

export const NEEDS_KEY =
  'updates need a key, so that nobody else can replace the program; make one with "kiteline keygen", and give --key-file';

/** The settings to build with: the user's where given, else the board's. Throws if the board cannot do them. */
export function settingsFor(board: BoardModel, config: ProjectConfig): BoardSettings {
  const radio = radioFor(board, config, board.radio, (setting) => `--${setting.replace("P", "-p")}`);
  const free = radio.uart === board.second?.uart ? board.radio : board.second;
  const secondRadio = config.secondRadio && secondRadioFor(board, config, radio, free);
  const kernels = board.runsKernels && config.kernels !== false;
  if (config.keyFile !== undefined && !board.hasSha256 && !kernels) throw new Error(lacksSha256(board));
  requireKeyToEncrypt(config);
  if (config.encrypt && !kernels && board.name !== "linux") {
    const cure = board.runsKernels ? "leave the native kernels on" : "use a Cortex-M board, such as a Pico";
    throw new Error(
      `encryption needs the cipher's kernel, without which the ${board.name} board could not keep up; ${cure}, or build without --encrypt`,
    );
  }
  if (config.updates && config.keyFile === undefined) throw new Error(NEEDS_KEY);
  if (config.updates && config.broadcast)
    throw new Error("an aircraft that broadcasts hears no updates; choose one of the two");
  if (config.airBytesPerSecond !== undefined && !config.broadcast)
    throw new Error("airBytesPerSecond is only for a broadcast: any other link measures its air");
  return {
    ...radio,
    secondRadio,
    key: config.keyFile === undefined ? undefined : "stored",
    encrypt: config.encrypt,
    name: config.name,
    broadcast: config.broadcast,
    airBytesPerSecond: config.airBytesPerSecond,
    backlogBytes: board.backlogBytes,
    intakeBytesPerSecond: board.intakeBytesPerSecond,
    txQueueBytes: board.txQueueBytes,
    kernels,
    nativeSha256: board.hasSha256,
    second: free && free.uart !== secondRadio?.uart ? free : false,
  };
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

type RadioConfig = Partial<NonNullable<ProjectConfig["secondRadio"]>>;

function secondRadioFor(
  board: BoardModel,
  config: ProjectConfig,
  first: RadioSettings,
  free?: Uart,
): RadioSettings {
  const given = config.secondRadio ?? {};
  if (config.broadcast) throw new Error("a broadcast takes one radio; leave out secondRadio or broadcast");
  if (board.whyNoSecond)
    throw new Error(`the ${board.name} board cannot take a second radio, since ${board.whyNoSecond}`);
  const others = uartsOf(board).filter((uart) => uart !== first.uart);
  if (others.length === 0)
    throw new Error(`the ${board.name} board has only one UART, so it cannot take a second radio`);
  const second = radioFor(board, given, free ?? { uart: others[0] }, (setting) => `secondRadio.${setting}`);
  const usesOf = ({ uart, pins, path }: RadioSettings) => [uart, pins?.tx, pins?.rx, path];
  const shared = usesOf(second).find((use) => use && usesOf(first).includes(use));
  if (shared) throw new Error(`both radios are on ${shared}; give secondRadio a UART and pins of its own`);
  return second;
}

/** `nameOf` says how the user gives a setting. */
function radioFor(
  board: BoardModel,
  config: RadioConfig,
  usual: Uart,
  nameOf: (setting: string) => string,
): RadioSettings {
  const uart = (config.uart ?? usual.uart).replace(/^serial/i, "Serial");
  if (!uartsOf(board).includes(uart)) {
    throw new Error(
      `the ${board.name} board has no UART "${uart}"; give ${nameOf("uart")} one of ${uartsOf(board).join(", ")}`,
    );
  }
  checkLinkSettings(config);
  const radio = { uart, baud: config.baud ?? DEFAULT_SETTINGS.baud, dutyCycle: config.dutyCycle };
  if (board.name === "linux") {
    if (config.radioPath !== undefined) return { ...radio, path: config.radioPath };
    throw new Error(
      `the Linux build has no pins; name the terminal that is its radio with ${nameOf("radioPath")}`,
    );
  }
  const pins = uart === usual.uart ? usual.pins : undefined;
  const tx = config.tx?.toUpperCase() ?? pins?.tx;
  const rx = config.rx?.toUpperCase() ?? pins?.rx;
  const both = `${nameOf("tx")} and ${nameOf("rx")}`;
  if (tx === undefined || rx === undefined)
    throw new Error(`${uart} has no usual pins on the ${board.name} board; name both with ${both}`);
  const unknown = [tx, rx].find((pin) => !board.pinNames.test(pin));
  if (unknown !== undefined) {
    const cure = `use Espruino's name for it, such as ${board.radio.pins?.tx ?? "D2"}`;
    throw new Error(`the ${board.name} board has no pin "${unknown}"; ${cure}`);
  }
  if (tx === rx) throw new Error(`${both} are both ${tx}; a UART needs two pins`);
  return { ...radio, pins: { tx, rx } };
}

export function missingRadio(path: string): string {
  return `the radio's terminal ${path} does not exist, or is no terminal; give --radio-path one that does, or fly without a radio: "kiteline demo --help"`;
}
