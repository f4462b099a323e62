/** The demo: a real station, flown by an automatic pilot against the rig's aircraft and radio. */

import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { bundleFirmware } from "../../host/build/bundle.js";
import { runStation } from "../../host/cli/run-station.js";
import { type Stop, watchForStop } from "../../host/cli/stop.js";
import type { ConsoleOptions } from "../../host/console/services.js";
import { errorText } from "../../host/errors.js";
import { packageRoot } from "../../host/package-root.js";
import { writeFailure } from "../../host/record/recorder.js";
import { DEFAULT_RECORDING_FOLDER } from "../../host/station/open.js";
import { Station } from "../../host/station/station.js";
import { printable } from "../../host/terminal/printable.js";
import type { Rig, RigOptions } from "./rig-options.js";
import { describeSummary, type Summary, Tally } from "./summary.js";
import { DemoSwitches } from "./switches.js";

const HEADLESS_SECONDS = 10;
const CONNECT_LIMIT_MS = 20_000;
const POLL_MS = 50;

export type OpenRig = (options: RigOptions) => Promise<Rig>;

export interface DemoOptions extends ConsoleOptions, Omit<RigOptions, "root" | "bundle"> {
  headless?: boolean;
  seconds?: number;
  record?: string;
  json?: boolean;
}

/** Rejects, after printing the summary, if a guarantee broke or a timed run moved nothing. */
export async function runDemo(options: DemoOptions, openRig: OpenRig): Promise<void> {
  const stop = watchForStop();
  const scratch =
    options.headless && !options.record ? await mkdtemp(join(tmpdir(), "kiteline-demo-")) : undefined;
  try {
    const { board, radio, seed, input } = options;
    const rig = await openRig({ root: packageRoot(), bundle: bundleFirmware, board, radio, seed, input });
    const summary = await flyDemo(rig, options, stop, scratch).finally(() => rig.close());
    const text = describeSummary(summary).map(printable).join("\n");
    if (options.headless) console.log(options.json ? JSON.stringify(summary, undefined, 2) : text);
    else if (options.seconds !== undefined) console.error(text);
    if (!summary.ok) throw new Error(summary.failures[0]);
  } finally {
    if (scratch) await rm(scratch, { recursive: true, force: true });
    stop.finish();
  }
}

async function flyDemo(rig: Rig, options: DemoOptions, stop: Stop, scratch?: string): Promise<Summary> {
  const station = await Station.open({
    port: rig.transport,
    baud: rig.baud,
    record: options.record ?? (await newRecordingPath(scratch ?? DEFAULT_RECORDING_FOLDER)),
    createEndpoint: (endpointOptions) => rig.createEndpoint(endpointOptions),
  });
  const switches = new DemoSwitches(station, rig);
  const tally = new Tally(station);
  const seconds = options.seconds ?? (options.headless && !rig.input ? HEADLESS_SECONDS : undefined);
  const isJudged = options.headless || seconds !== undefined;
  let stalls: string[] = [];
  let flownMs = 0;

  async function fly(): Promise<void> {
    let ended = false;
    const end = (): void => {
      ended = true;
    };
    void stop.requested.then(end);
    const waitFor = async (isOver: () => boolean, limitMs: number): Promise<number> => {
      const startMs = performance.now();
      while (!ended && !isOver() && performance.now() - startMs < limitMs) await sleep(POLL_MS);
      return performance.now() - startMs;
    };
    const app = rig.input ? `The MAVLink bridge, playing ${options.input},` : "The example aircraft";
    station.note("info", "demo", `${app} runs on: ${rig.aircraft}`);
    switches.setRadioMode(options.radio);
    rig.start({
      onTrouble: (text) => station.note("error", "demo-trouble", `Trouble: ${text}`),
      onInputEnd() {
        station.note("info", "demo", "The flight log has ended");
        if (options.headless) end();
      },
    });
    switches.setPiloted(false);
    try {
      // The flight's seconds count from first contact, so that a slow machine flies as long as a fast one.
      await waitFor(() => station.catalog !== undefined || rig.radioMode().endsWith("cut"), CONNECT_LIMIT_MS);
      flownMs = await waitFor(() => false, 1000 * (seconds ?? Number.POSITIVE_INFINITY));
    } finally {
      switches.pilot.stop();
    }
    if (!isJudged) return;
    const wasCut = rig.radioMode().endsWith("cut");
    if (wasCut) stalls = tally.stalls(rig);
    await rig.drain().catch((error) => stalls.push(errorText(error)));
    if (!wasCut) stalls.push(...tally.stalls(rig));
  }

  await runStation(station, {
    options,
    stop,
    demo: switches,
    commands: switches.commands(),
    show: !options.headless,
    fly,
  });
  const failures = [...rig.troubles, ...stalls];
  return {
    ok: failures.length === 0,
    failures,
    aircraft: rig.aircraft,
    radio: options.radio,
    seed: options.seed,
    seconds: Math.round(flownMs / 100) / 10,
    samples: tally.samples,
    commands: tally.commands,
    input: rig.input && { ...rig.input, framesArrived: tally.framesArrived },
    ...rig.figures(),
  };
}

/** Each demo has a new aircraft, so it never goes on with an earlier recording. */
async function newRecordingPath(folder: string): Promise<string> {
  await mkdir(folder, { recursive: true }).catch((error) => {
    throw writeFailure(folder, error);
  });
  return join(folder, `demo_${new Date().toISOString().replace(/[:.]/g, "-")}.mcap`);
}
