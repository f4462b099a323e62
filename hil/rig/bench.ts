/** Sets up a rig for each scenario, plays it, and gives the verdict. */
import { join } from "node:path";
import type { Scenario } from "../scenario/scenario.js";
import type { Firmware, FirmwareRequest, HostServices, UploadRequest } from "../services.js";
import { EspruinoRig } from "./espruino.js";
import { expectationChecks } from "./expectations.js";
import { measure } from "./figures.js";
import { findViolations, guaranteeChecks } from "./guarantees.js";
import { benchKey } from "./messages.js";
import type { RunResult } from "./result.js";
import { type Rig, RigError, type RigKind } from "./rig.js";
import { Run, type RunOptions } from "./run.js";
import { SABOTAGES } from "./sabotage.js";
import { SerialRig, type SerialSettings } from "./serial.js";
import { VirtualRig } from "./virtual.js";

export type RigChoice =
  | { kind: Exclude<RigKind, "serial"> }
  | ({ kind: "serial"; upload: boolean } & SerialSettings &
      Omit<UploadRequest, "entry" | "baud" | "consolePort">);

export class Bench {
  /** The last firmware that was built or uploaded, which the next scenario can most often use again. */
  private built: { request: string; firmware: Firmware } | undefined;
  private uploaded: string | undefined;

  constructor(
    private readonly choice: RigChoice,
    private readonly services: HostServices,
  ) {}

  /** Throws if this rig cannot play the scenario at all. */
  admit({ scenario, sabotage }: Pick<RunOptions, "scenario" | "sabotage">): void {
    const { choice } = this;
    if (sabotage && (scenario.app || !scenario.traffic.down[SABOTAGES[sabotage].service])) {
      const needed = `traffic.down.${SABOTAGES[sabotage].service}`;
      throw new Error(
        `--sabotage ${sabotage} would touch nothing in ${scenario.name}; choose a scenario with ${needed}, and no app`,
      );
    }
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
    let run: Run | undefined;
    try {
      run = new Run(await this.openRig(options), options);
      await run.play();
    } catch (error) {
      if (!(error instanceof RigError)) throw error;
      result.error = error.message;
    } finally {
      await run?.rig.close();
    }
    if (!run) return result;
    const played = {
      board: run.rig.description,
      elapsedMs: Math.round(run.nowMs),
      console: run.aircraft.lines,
    };
    return { ...result, ...played, ...(result.error === undefined && judge(run)) };
  }

  private async openRig({ scenario, seed, key }: RunOptions): Promise<Rig> {
    const { choice, services } = this;
    const { baud } = scenario.radio;
    // The bench firmware is told its baud rate and key at each boot.
    const request: FirmwareRequest = scenario.app
      ? { entry: scenario.app, baud, key }
      : {
          entry: join(services.packageRoot(), "hil/rig/firmware", key ? "keyed-main.ts" : "main.ts"),
          baud: 57_600,
        };
    if (choice.kind === "serial") {
      return setUp(new SerialRig(choice, services), async (rig) => {
        const { upload, consolePort } = choice;
        if (upload && consolePort !== undefined && this.uploaded !== JSON.stringify(request)) {
          await services.upload({ ...choice, entry: request.entry, baud: request.baud, consolePort });
          this.uploaded = JSON.stringify(request);
        }
        await rig.open(baud);
      });
    }
    if (this.built?.request !== JSON.stringify(request)) {
      this.built = { request: JSON.stringify(request), firmware: await services.bundle(request) };
    }
    const { code, image } = this.built.firmware;
    if (choice.kind === "virtual") return new VirtualRig(code, baud, seed);
    return setUp(new EspruinoRig(), (rig) => rig.open(image, baud, services));
  }
}

async function setUp<R extends Rig>(rig: R, open: (rig: R) => Promise<void>): Promise<R> {
  try {
    await open(rig);
    return rig;
  } catch (error) {
    await rig.close();
    throw new RigError((error as Error).message, { cause: error });
  }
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
  const events = run.journal.ordered();
  const measured = measure(events, run.options.scenario, run.nowMs);
  const violations = findViolations(run, events);
  const checks = [...guaranteeChecks(run, violations), ...expectationChecks(run, events, measured.figures)];
  return {
    verdict: checks.some(({ status }) => status === "failed") ? "fail" : "pass",
    checks,
    violations,
    ...measured,
    ether: { down: run.ether.counters("down"), up: run.ether.counters("up") },
    wireSha256: run.wireSha256(),
  };
}
