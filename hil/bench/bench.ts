/** Sets up a rig for each scenario, plays it, and gives the verdict. */

import { createHash } from "node:crypto";
import { boardNamed } from "../../host/build/boards.js";
import { bundleFirmware, type FirmwareBundle } from "../../host/build/bundle.js";
import { type ProjectConfig, readConfig } from "../../host/build/project/config.js";
import type { Project } from "../../host/build/project/read-project.js";
import { say } from "../../host/cli/output.js";
import { givenSettings } from "../../host/cli/project-options.js";
import { definitionsText, parseCatalog } from "../../host/messages/parse.js";
import { Recorder } from "../../host/record/recorder.js";
import { onInterrupt } from "../../host/signals.js";
import { DELIMITER } from "../../shared/link/wire.js";
import { withoutHardware } from "../board/absent-hardware.js";
import { buildForPico, wiredForPico } from "../board/pico/flashing.js";
import { whyNoPico } from "../board/pico/pico.js";
import { seededKey } from "../random.js";
import { linuxBoard, type Opener, standInBoard } from "../rig/board-end.js";
import { EventLog } from "../rig/event-log.js";
import { PicoFixture } from "../rig/pico-board.js";
import {
  ballastFiles,
  buildSimulated,
  inPackage,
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
import { TestMessages } from "./messages.js";
import type { RunResult } from "./result.js";
import { Run } from "./run.js";
import { SABOTAGES } from "./sabotage.js";
import type { Setup } from "./setup.js";

const UPLOAD_TIMEOUT_MS = 120_000;
/** A computer that stops for this long has put an outage of its own into the scenario. */
const MAX_LAG_MS = 3000;
const LAG_CHECK_MS = 250;
/** How far a board that blocks in a write can put its own times ahead. */
const BOARD_TIME_ERROR_MS = 200;

export const INTERRUPTED = "the run was interrupted";

export type SerialChoice = { kind: "serial"; upload: boolean; removeKey?: boolean } & SerialSettings &
  ProjectConfig;
export type RigChoice = { kind: Exclude<RigKind, "serial"> } | SerialChoice;

type Firmware = Project & { baud: number };

export interface BenchOptions extends Pick<Setup, "scenario" | "key" | "sabotage"> {
  seed: number;
  tap?: Rig["tap"];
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
  admit({ scenario, sabotage }: Pick<Setup, "scenario" | "sabotage">): void {
    const { choice } = this;
    const service = sabotage && SABOTAGES[sabotage].service;
    if (service && (scenario.app || !scenario.traffic.down[service])) {
      const cure = `choose a scenario with traffic.down.${service}, and no app`;
      throw new Error(`--sabotage ${sabotage} would touch nothing in ${scenario.name}; ${cure}`);
    }
    const missing = choice.kind === "pico" && whyNoPico();
    if (missing) throw new Error(missing);
    if (choice.kind !== "serial") return;
    const problem = whyNotSerial(scenario, choice);
    if (problem) throw new Error(`${scenario.name} ${problem}`);
  }

  async run(given: BenchOptions): Promise<RunResult> {
    this.admit(given);
    const { choice } = this;
    const { scenario, seed, sabotage } = given;
    const key = given.key ?? (scenario.link.key ? seededKey(seed) : undefined);
    const firmware = firmwareOf(scenario, key);
    const built =
      scenario.app && choice.kind !== "serial" ? await buildApp(firmware, scenario, key) : undefined;
    const recorder = given.record === undefined ? undefined : await openRecorder(given.record);
    const rig = newRig(choice, given);
    const wire = createHash("sha256");
    rig.tap = (event) => {
      wire.update(event.bytes);
      given.tap?.(event);
    };
    const [traits, eventLog, messages] = [traitsOf(choice), new EventLog(), new TestMessages(scenario, seed)];
    const run = new Run({ rig, traits, scenario, eventLog, messages, key, sabotage, recorder, built });
    const { aircraft } = run;
    const releaseSignals = rig instanceof RealTimeRig ? watchComputer(rig) : undefined;
    let end: Pick<RunResult, "chip" | "error">;
    try {
      await aircraft.plugIn(await this.prepareBoard(run.setup, firmware)).catch(asRigError);
      await run.play();
      end = { chip: this.fixture?.pico.figures() };
    } catch (error) {
      if (!(error instanceof RigError)) throw error;
      end = { error: error.message };
    } finally {
      await aircraft.stop();
      await rig.close();
      releaseSignals?.();
      await recorder?.close();
    }
    return {
      scenario: scenario.name,
      description: scenario.description,
      rig: choice.kind,
      board: aircraft.description,
      seed,
      verdict: "error",
      durationMs: scenario.durationMs,
      elapsedMs: Math.round(rig.nowMs),
      checks: [],
      warnings: [],
      violations: [],
      faults: scenario.faults.map(({ fromMs, toMs, label }) => ({ fromMs, toMs, label })),
      console: aircraft.lines,
      ...end,
      ...(end.error === undefined && { ...judge(run, choice.kind), wireSha256: wire.digest("hex") }),
    };
  }

  /** Ends the emulator, on a rig that has one. */
  async close(): Promise<void> {
    await this.fixture?.close();
  }

  /** Builds or uploads the firmware, and returns what starts it. */
  private async prepareBoard(setup: Setup, firmware: Firmware): Promise<Opener> {
    const { choice } = this;
    const { rig, scenario, built } = setup;
    const [{ baud }, { drift }] = [scenario.radio, scenario.board];
    // The bench firmware is told its key at each boot, but a build that encrypts must have one of its own too.
    const key = scenario.app || firmware.encrypt ? setup.key : undefined;
    if (choice.kind === "serial") {
      await this.upload(choice, firmware).catch(asRigError);
      return (wires) => new SerialBoard(rig as RealTimeRig, wires, choice).open(baud);
    }
    if (choice.kind === "pico") {
      const build = await buildForPico(wiredForPico(firmware), key);
      this.fixture ??= await PicoFixture.open().catch(asRigError);
      const { fixture } = this;
      const storage = await fixture.storageOf(build, key).catch(asRigError);
      return (wires) => fixture.plugIn(rig, wires, storage, drift);
    }
    const bundle = built?.bundle ?? (await this.build(firmware, key));
    const { code, image } = bundle;
    if (rig instanceof RealTimeRig)
      return (wires) => linuxBoard(rig, wires, image, baud, built && ballastFiles(built.traits, image));
    if (!built) return (wires) => standInBoard(rig, { ...wires, code, baud, drift });
    const { traits } = built;
    return (wires) => {
      const board = projectBoard(rig, traits, { ...wires, code: withoutHardware(bundle).image, baud, drift });
      return {
        ...board,
        description: board.description + (traits.name ? `, as ${boardNamed(traits.name).title}` : ""),
      };
    };
  }

  private async build({ entry, secondRadio, ...link }: Firmware, key?: Uint8Array): Promise<FirmwareBundle> {
    const settings = { ...link, key, secondRadio: secondRadio && { ...secondRadio, uart: "Serial2" } };
    const firmware = JSON.stringify([entry, settings]);
    if (this.built?.firmware !== firmware)
      this.built = { firmware, bundle: await bundleFirmware({ entry, settings }) };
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
      onStep: say,
      onProgress: () => {},
      onFlashed: () => {},
    });
    this.uploaded = JSON.stringify(firmware);
  }
}

/** The app or the bench firmware, with the scenario's link. The bench firmware is told its baud rate at each boot. */
function firmwareOf({ app, radio, secondRadio, link }: Scenario, key: Uint8Array | undefined): Firmware {
  return {
    ...(app ?? { entry: inPackage(`hil/bench/firmware/${key ? "keyed-main.ts" : "main.ts"}`) }),
    baud: app ? radio.baud : 57_600,
    dutyCycle: link.dutyCycle,
    encrypt: link.encrypt,
    secondRadio: secondRadioOf(app, secondRadio),
  };
}

/** Refuses a script that does not fit the app, if its definitions are known before it runs. */
async function buildApp(app: Firmware, { script }: Scenario, key?: Uint8Array): Promise<SimulatedProject> {
  const built = await buildSimulated(app, { baud: app.baud, key: key ?? false, rewired: true });
  const { definitions } = built.bundle;
  if (definitions) bindScript(script, parseCatalog(definitionsText(definitions)));
  return built;
}

function newRig({ kind }: RigChoice, { scenario: { radio, secondRadio }, seed }: BenchOptions): Rig {
  // Real UARTs pace the bytes themselves.
  const options = { radio, secondRadio, seed, delimiter: DELIMITER, paced: kind !== "serial" };
  return kind === "serial" || kind === "espruino" ? new RealTimeRig(options) : new Rig(options);
}

function traitsOf(choice: RigChoice): RigTraits {
  if (choice.kind !== "serial") return TRAITS[choice.kind];
  return {
    ...TRAITS.serial,
    lacksConsole: choice.consolePort === undefined,
    missesBoot: choice.reset === "dtr",
  };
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

function whyNotSerial(scenario: Scenario, choice: SerialChoice): string | undefined {
  if (scenario.secondRadio) return "has two radios, and the serial rig one; choose another rig";
  if (scenario.app && scenario.link.key && choice.keyFile === undefined)
    return "needs a key, and an app on a board has its own; name it with --key-file";
  const need = choice.consolePort === undefined && whyConsole(scenario, choice);
  return need ? `needs the board's console ${need}; name its port with --console` : undefined;
}

function whyConsole(scenario: Scenario, { upload, reset }: SerialChoice): string | undefined {
  if (!scenario.app) return "to talk to the bench firmware";
  if (upload) return "to upload the app (--no-upload leaves the board as it is)";
  if (scenario.expect.prints.length > 0) return "to see what the app prints";
  const typed = scenario.faults.find(
    (fault) =>
      fault.kind === "step-clock" ||
      ((fault.kind === "stall" || (fault.kind === "reboot" && reset === "console")) &&
        fault.end === "aircraft"),
  );
  return typed && `for "${typed.label}"`;
}

function warningsOf({ setup: { scenario, built }, load }: Run, kind: RigKind): string[] {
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
      : load?.warnings(),
    kind === "espruino" &&
      kernels.includes("line") &&
      "Espruino's Linux build makes no parity, though the project's board does",
  ];
  return warnings.flat().filter((text) => typeof text === "string");
}

function judge(run: Run, kind: RigKind): Partial<RunResult> {
  const { rig, eventLog, scenario } = run.setup;
  const events = eventLog.take(Infinity, BOARD_TIME_ERROR_MS + rig.timingErrorMs());
  const measured = measure(events, scenario, rig.nowMs);
  const violations = findViolations(run, events);
  const checks = [...guaranteeChecks(run, violations), ...expectationChecks(run, events, measured.figures)];
  return {
    verdict: checks.some(({ status }) => status === "failed") ? "fail" : "pass",
    checks,
    warnings: warningsOf(run, kind),
    violations,
    ...measured,
    ether: { down: rig.ether.counters("down"), up: rig.ether.counters("up") },
  };
}
