/** Sets up a rig for each scenario, plays it, and gives the verdict. */

import { join } from "node:path";
import { bundleFirmware, type FirmwareBundle } from "../../host/build/bundle.js";
import { type ProjectConfig, readConfig } from "../../host/build/project/config.js";
import { givenSettings } from "../../host/cli/project-options.js";
import { packageRoot } from "../../host/package-root.js";
import { printable } from "../../host/printable.js";
import { onInterrupt } from "../../host/signals.js";
import type { DutyCycle } from "../../shared/link/duty-cycle.js";
import { DELIMITER } from "../../shared/link/wire.js";
import { buildForPico } from "../board/pico/flashing.js";
import { whyNoPico } from "../board/pico/pico.js";
import { linuxBoard, type RigBoard, virtualBoard, type Wires } from "../rig/board-end.js";
import { PicoStand } from "../rig/pico-board.js";
import { RealTimeRig } from "../rig/real-time.js";
import { Rig, RigError } from "../rig/rig.js";
import { SerialBoard, type SerialSettings } from "../rig/serial.js";
import type { Scenario } from "../scenario/scenario.js";
import { expectationChecks } from "./expectations.js";
import { measure } from "./figures.js";
import { findViolations, guaranteeChecks } from "./guarantees.js";
import { type RigKind, TRAITS } from "./kinds.js";
import { benchKey } from "./messages.js";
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

interface Firmware {
  dutyCycle?: DutyCycle;
  entry: string;
  baud: number;
  key?: Uint8Array;
}

export class Bench {
  /** The last firmware that was built or uploaded, which the next scenario can most often use again. */
  private built: { firmware: string; bundle: FirmwareBundle } | undefined;
  private uploaded: string | undefined;
  private stand: PicoStand | undefined;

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

  async run(given: RunOptions): Promise<RunResult> {
    this.admit(given);
    const { scenario, seed } = given;
    const options = { ...given, key: given.key ?? (scenario.link.key ? benchKey(seed) : undefined) };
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
      result.chip = this.stand?.pico.figures();
    } catch (error) {
      if (!(error instanceof RigError)) throw error;
      result.error = error.message;
    } finally {
      await aircraft.stop();
      await rig.close();
      releaseSignals?.();
    }
    const played = { board: aircraft.description, elapsedMs: Math.round(rig.nowMs), console: aircraft.lines };
    return { ...result, ...played, ...(result.error === undefined && judge(run)) };
  }

  /** Ends the emulator, on a rig that has one. */
  async close(): Promise<void> {
    await this.stand?.close();
  }

  private newRun(options: RunOptions): Run {
    const { choice } = this;
    const traits = { ...TRAITS[choice.kind] };
    if (choice.kind === "serial") {
      traits.hasConsole = choice.consolePort !== undefined;
      traits.missesBoot = choice.reset === "dtr";
    }
    const setup = {
      radio: options.scenario.radio,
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
    { scenario, key }: RunOptions,
  ): Promise<(wires: Wires) => RigBoard | Promise<RigBoard>> {
    const { choice } = this;
    const { baud } = scenario.radio;
    // The bench firmware is told its baud rate and key at each boot.
    const firmware: Firmware = scenario.app
      ? { entry: scenario.app, baud, key }
      : { entry: join(packageRoot(), "hil/bench/firmware", key ? "keyed-main.ts" : "main.ts"), baud: 57_600 };
    firmware.dutyCycle = scenario.link.dutyCycle;
    if (choice.kind === "serial") {
      await this.upload(choice, firmware).catch(asRigError);
      return (wires) => new SerialBoard(rig as RealTimeRig, wires, choice).open(baud);
    }
    if (choice.kind === "pico") {
      const { key, ...config } = firmware;
      const build = await buildForPico(config, key);
      this.stand ??= await PicoStand.open().catch(asRigError);
      const { stand } = this;
      const storage = await stand.storageOf(build, key).catch(asRigError);
      return (wires) => stand.plugIn(rig, wires, storage, scenario.board.drift);
    }
    const { code, image } = await this.build(firmware);
    return rig instanceof RealTimeRig
      ? (wires) => linuxBoard(rig, wires, image, baud)
      : (wires) => virtualBoard(rig, wires, code, baud, scenario.board.drift);
  }

  private async build({ entry, ...settings }: Firmware): Promise<FirmwareBundle> {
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
        ...givenSettings({ ...choice, ...firmware }),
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

function judge(run: Run): Partial<RunResult> {
  const { rig } = run;
  const events = run.journal.take(Infinity, BOARD_TIME_ERROR_MS + rig.timingErrorMs());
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
