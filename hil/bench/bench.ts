/** Sets up a rig for each scenario, plays it, and gives the verdict. */

import { join } from "node:path";
import { bundleFirmware, type FirmwareBundle } from "../../host/build/bundle.js";
import { type ProjectConfig, readConfig } from "../../host/build/project/config.js";
import type { Project } from "../../host/build/project/read-project.js";
import { givenSettings } from "../../host/cli/project-options.js";
import { definitionsText, parseCatalog } from "../../host/messages/parse.js";
import { packageRoot } from "../../host/package-root.js";
import { printable } from "../../host/printable.js";
import { Recorder } from "../../host/record/recorder.js";
import { onInterrupt } from "../../host/signals.js";
import { DELIMITER } from "../../shared/link/wire.js";
import { withoutHardware } from "../board/absent-hardware.js";
import type { Board } from "../board/board.js";
import { buildForPico, wiredForPico } from "../board/pico/flashing.js";
import { whyNoPico } from "../board/pico/pico.js";
import { seededKey } from "../random.js";
import { linuxBoard, standInBoard, type Wires } from "../rig/board-end.js";
import { PicoFixture } from "../rig/pico-board.js";
import {
  ballastFiles,
  buildSimulated,
  projectBoard,
  type SimulatedProject,
  secondRadioOf,
} from "../rig/project-board.js";
import { RealTimeRig } from "../rig/real-time.js";
import { makeRoomFor } from "../rig/recording.js";
import { Rig, RigError } from "../rig/rig.js";
import { SerialBoard, type SerialSettings } from "../rig/serial.js";
import { bindScript } from "../scenario/bind.js";
import type { Scenario } from "../scenario/scenario.js";
import { expectationChecks } from "./expectations.js";
import { measure } from "./figures.js";
import { findViolations, guaranteeChecks } from "./guarantees.js";
import { type RigKind, type RigTraits, TRAITS } from "./kinds.js";
import type { RunResult } from "./result.js";
import { Run, type RunOptions } from "./run.js";
import { SABOTAGES } from "./sabotage.js";

const UPLOAD_TIMEOUT_MS = 120_000;
/** A computer that stops for this long has put an outage of its own into the scenario. */
const MAX_LAG_MS = 3000;
const LAG_CHECK_MS = 250;
/** How far a board that blocks in a write can put its own times ahead. */
const BOARD_TIME_ERROR_MS = 200;

export const INTERRUPTED = "the run was interrupted";

type SerialChoice = { kind: "serial"; upload: boolean; removeKey?: boolean } & SerialSettings & ProjectConfig;
export type RigChoice = { kind: Exclude<RigKind, "serial"> } | SerialChoice;

interface Firmware extends Project {
  baud: number;
  key?: Uint8Array;
}

export interface BenchOptions extends Omit<RunOptions, "built" | "recorder"> {
  /** Where to keep the flight. It replaces the recording of an earlier simulation, and no other file. */
  record?: string;
}

export class Bench {
  /** The last firmware that was built or uploaded, which the next scenario can most often use again. */
  private built: { firmware: string; bundle: FirmwareBundle } | undefined;
  private uploaded: string | undefined;
  private fixture: PicoFixture | undefined;

  constructor(private readonly choice: RigChoice) {}

  /** Throws if this rig cannot play the scenario at all. */
  admit({ scenario, sabotage }: Pick<RunOptions, "scenario" | "sabotage">): void {
    const { choice } = this;
    if (sabotage && (scenario.app || !scenario.traffic.down[SABOTAGES[sabotage].service])) {
      const needed = `traffic.down.${SABOTAGES[sabotage].service}`;
      throw new Error(
        `--sabotage ${sabotage} would touch nothing in ${scenario.name}; choose a scenario with ${needed}, and no app`,
      );
    }
    const missing = choice.kind === "pico" && whyNoPico();
    if (missing) throw new Error(missing);
    if (choice.kind !== "serial") return;
    if (scenario.secondRadio)
      throw new Error(`${scenario.name} has two radios, and the serial rig one; choose another rig`);
    if (scenario.app && scenario.link.key && choice.keyFile === undefined) {
      throw new Error(
        `${scenario.name} needs a key, and an app on a board has its own; name it with --key-file`,
      );
    }
    if (choice.consolePort !== undefined) return;
    const need = whyConsole(scenario, choice.upload, choice.reset);
    if (need)
      throw new Error(`${scenario.name} needs the board's console ${need}; name its port with --console`);
  }

  async run(given: BenchOptions): Promise<RunResult> {
    this.admit(given);
    const { scenario, seed } = given;
    const key = given.key ?? (scenario.link.key ? seededKey(seed) : undefined);
    const built = await this.buildApp(scenario, key);
    const recorder = given.record === undefined ? undefined : await openRecorder(given.record);
    const options = { ...given, key, built, recorder };
    const result: RunResult = {
      scenario: scenario.name,
      description: scenario.description,
      rig: this.choice.kind,
      board: "",
      seed,
      verdict: "error",
      durationMs: scenario.durationMs,
      elapsedMs: 0,
      checks: [],
      warnings: [],
      violations: [],
      faults: scenario.faults.map(({ fromMs, toMs, label }) => ({ fromMs, toMs, label })),
      console: [],
    };
    const run = this.newRun(options);
    const { rig, aircraft } = run;
    const releaseSignals = rig instanceof RealTimeRig ? watchComputer(rig) : undefined;
    try {
      const open = await this.prepareBoard(rig, options);
      await aircraft.plugIn(open).catch(asRigError);
      await run.play();
      result.chip = this.fixture?.pico.figures();
    } catch (error) {
      if (!(error instanceof RigError)) throw error;
      result.error = error.message;
    } finally {
      await aircraft.stop();
      await rig.close();
      releaseSignals?.();
      await recorder?.close();
    }
    const played = { board: aircraft.description, elapsedMs: Math.round(rig.nowMs), console: aircraft.lines };
    return {
      ...result,
      ...played,
      ...(result.error === undefined && { ...judge(run), warnings: warningsOf(run, this.choice.kind) }),
    };
  }

  /** Ends the emulator, on a rig that has one. */
  async close(): Promise<void> {
    await this.fixture?.close();
  }

  private newRun(options: RunOptions): Run {
    const { choice } = this;
    const traits: RigTraits = {
      ...TRAITS[choice.kind],
      lacksConsole: choice.kind === "serial" && choice.consolePort === undefined,
      missesBoot: choice.kind === "serial" && choice.reset === "dtr",
    };
    const setup = {
      radio: options.scenario.radio,
      secondRadio: options.scenario.secondRadio,
      seed: options.seed,
      delimiter: DELIMITER,
      paced: traits.paced,
    };
    const keepsOwnTime = choice.kind === "virtual" || choice.kind === "pico";
    return new Run(keepsOwnTime ? new Rig(setup) : new RealTimeRig(setup), traits, options);
  }

  /** Builds or uploads the firmware, and returns what starts it. */
  private async prepareBoard(
    rig: Rig,
    { scenario, key, built }: RunOptions,
  ): Promise<(wires: Wires) => Board | Promise<Board>> {
    const { choice } = this;
    const { baud } = scenario.radio;
    // The bench firmware is told its baud rate and key at each boot.
    const firmware: Firmware = scenario.app
      ? { ...scenario.app, baud, key }
      : { entry: join(packageRoot(), "hil/bench/firmware", key ? "keyed-main.ts" : "main.ts"), baud: 57_600 };
    firmware.dutyCycle = scenario.link.dutyCycle;
    firmware.encrypt = scenario.link.encrypt;
    // A build that encrypts must have a key of its own too.
    if (firmware.encrypt) firmware.key = key;
    firmware.secondRadio = secondRadioOf(scenario.app, scenario.secondRadio);
    if (choice.kind === "serial") {
      await this.upload(choice, firmware).catch(asRigError);
      return (wires) => new SerialBoard(rig as RealTimeRig, wires, choice).open(baud);
    }
    if (choice.kind === "pico") {
      const { key, ...config } = firmware;
      const build = await buildForPico(wiredForPico(config), key);
      this.fixture ??= await PicoFixture.open().catch(asRigError);
      const { fixture } = this;
      const storage = await fixture.storageOf(build, key).catch(asRigError);
      return (wires) => fixture.plugIn(rig, wires, storage, scenario.board.drift);
    }
    const { drift } = scenario.board;
    const { code, image } = built?.bundle ?? (await this.build(firmware));
    if (rig instanceof RealTimeRig)
      return (wires) => linuxBoard(rig, wires, image, baud, built && ballastFiles(built.traits, image));
    if (!built) return (wires) => standInBoard(rig, { ...wires, code, baud, drift });
    const bundle = { ...built.bundle, code: withoutHardware(built.bundle).image };
    return (wires) => projectBoard(rig, wires, { ...built, bundle }, { drift });
  }

  /** Refuses a script that does not fit the app, if its definitions are known before it runs. */
  private async buildApp(
    scenario: Scenario,
    key: Uint8Array | undefined,
  ): Promise<SimulatedProject | undefined> {
    if (!scenario.app || this.choice.kind === "serial") return undefined;
    const { dutyCycle, encrypt } = scenario.link;
    const app = {
      ...scenario.app,
      dutyCycle,
      encrypt,
      secondRadio: secondRadioOf(scenario.app, scenario.secondRadio),
    };
    const built = await buildSimulated(app, { baud: scenario.radio.baud, key: key ?? false, rewired: true });
    const { definitions } = built.bundle;
    if (definitions) bindScript(scenario.script, parseCatalog(definitionsText(definitions)));
    return built;
  }

  private async build({
    entry,
    baud,
    key,
    encrypt,
    dutyCycle,
    secondRadio,
  }: Firmware): Promise<FirmwareBundle> {
    const settings = {
      baud,
      key,
      encrypt,
      dutyCycle,
      secondRadio: secondRadio && { ...secondRadio, uart: "Serial2" },
    };
    const firmware = JSON.stringify([entry, settings]);
    if (this.built?.firmware !== firmware) {
      this.built = { firmware, bundle: await bundleFirmware({ entry, settings }) };
    }
    return this.built.bundle;
  }

  private async upload(choice: SerialChoice, firmware: Firmware): Promise<void> {
    const { upload, consolePort, consoleBaud, keyFile, removeKey = false } = choice;
    if (!upload || consolePort === undefined || this.uploaded === JSON.stringify(firmware)) return;
    const { flash } = await import("../../host/flash/flash.js");
    await flash({
      port: consolePort,
      consoleBaud,
      // The project's pins apply, but not its key: the ground has only the one that was named.
      config: {
        ...readConfig(),
        ...givenSettings({ ...firmware, ...givenSettings(choice), baud: firmware.baud }),
        keyFile,
        dutyCycle: firmware.dutyCycle,
      },
      removeKey,
      eraseSpool: false,
      typeCheck: false,
      timeoutMs: UPLOAD_TIMEOUT_MS,
      onStep: (text) => console.error(printable(text)),
      onProgress: () => {},
      onFlashed: () => {},
    });
    this.uploaded = JSON.stringify(firmware);
  }
}

async function openRecorder(path: string): Promise<Recorder> {
  await makeRoomFor(path);
  return Recorder.open(path);
}

function asRigError(error: Error): never {
  throw new RigError(error.message, { cause: error });
}

/** Ends the run at a Ctrl-C, or if this computer stops for long. Call the result when the run is over. */
function watchComputer(rig: RealTimeRig): () => void {
  rig.every(LAG_CHECK_MS, () => {
    if (rig.lagMs <= MAX_LAG_MS) return;
    rig.fail(`this computer stopped for ${Math.round(rig.lagMs)} ms; run the bench on one that is less busy`);
  });
  return onInterrupt(() => rig.fail(INTERRUPTED));
}

function whyConsole(scenario: Scenario, upload: boolean, reset: SerialSettings["reset"]): string | undefined {
  if (!scenario.app) return "to talk to the bench firmware";
  if (upload) return "to upload the app (--no-upload leaves the board as it is)";
  if (scenario.expect.prints.length > 0) return "to see what the app prints";
  const typed = scenario.faults.find((fault) =>
    fault.kind === "reboot" ? fault.end === "aircraft" && reset === "console" : fault.kind !== "radio",
  );
  return typed && `for "${typed.label}"`;
}

function warningsOf({ options: { scenario, built }, load }: Run, kind: RigKind): string[] {
  const { app, radio } = scenario;
  if (!app || !built) return [];
  const { name, kernels } = built.traits;
  const warnings = [
    !name &&
      kind !== "pico" &&
      'the project names no board, so this one packs and has room for anything; give --board, or "board" in kiteline.json',
    app.baud !== undefined &&
      app.baud !== radio.baud &&
      `this radio runs at ${radio.baud} baud, and the project at ${app.baud}; give --baud ${app.baud} to try its own`,
    kind === "pico"
      ? name && name !== "pico" && `it ran on a Pico, and the project's board is ${name}`
      : load?.warning(),
    kind === "espruino" &&
      kernels.includes("line") &&
      "Espruino's Linux build makes no parity, though the project's board does",
  ];
  return warnings.filter((text) => typeof text === "string");
}

function judge(run: Run): Partial<RunResult> {
  const { rig } = run;
  const events = run.eventLog.take(Infinity, BOARD_TIME_ERROR_MS + rig.timingErrorMs());
  const measured = measure(events, run.options.scenario, rig.nowMs);
  const violations = findViolations(run, events);
  const checks = [...guaranteeChecks(run, violations), ...expectationChecks(run, events, measured.figures)];
  return {
    verdict: checks.some(({ status }) => status === "failed") ? "fail" : "pass",
    checks,
    violations,
    ...measured,
    ether: { down: rig.ether.counters("down"), up: rig.ether.counters("up") },
    wireSha256: run.wireSha256(),
  };
}
