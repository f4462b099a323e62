/** The demo: a real station, flown by an automatic pilot against a simulated aircraft and radio. */

import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { runStation } from "../../host/cli/run-station.js";
import type { ConsoleOptions } from "../../host/console/services.js";
import { errorText } from "../../host/errors.js";
import { writeFailure } from "../../host/record/recorder.js";
import { type Stop, watchForStop } from "../../host/signals.js";
import { DEFAULT_RECORDING_FOLDER } from "../../host/station/open.js";
import { Station } from "../../host/station/station.js";
import { printable } from "../../host/terminal/printable.js";
import { Flight, type FlightOptions } from "./flight.js";
import { describeSummary, type Summary, Tally } from "./summary.js";
import { DemoSwitches } from "./switches.js";

const HEADLESS_SECONDS = 10;
const CONNECT_LIMIT_MS = 20_000;
const POLL_MS = 50;

export interface DemoOptions extends ConsoleOptions, FlightOptions {
  headless?: boolean;
  seconds?: number;
  record?: string;
  json?: boolean;
}

/** Rejects, after printing the summary, if a guarantee broke or a timed run moved nothing. */
export async function runDemo(options: DemoOptions): Promise<void> {
  const stop = watchForStop();
  const scratch =
    options.headless && !options.record ? await mkdtemp(join(tmpdir(), "kiteline-demo-")) : undefined;
  try {
    const flight = await Flight.open(options);
    const summary = await flyDemo(flight, options, stop, scratch).finally(() => flight.stop());
    const text = describeSummary(summary).map(printable).join("\n");
    if (options.headless) console.log(options.json ? JSON.stringify(summary, undefined, 2) : text);
    else if (options.seconds !== undefined) console.error(text);
    if (!summary.ok) throw new Error(summary.failures[0]);
  } finally {
    if (scratch) await rm(scratch, { recursive: true, force: true });
    stop.finish();
  }
}

async function flyDemo(flight: Flight, options: DemoOptions, stop: Stop, scratch?: string): Promise<Summary> {
  const station = await Station.open({
    port: flight.transport,
    baud: flight.baud,
    record: options.record ?? (await newRecordingPath(scratch ?? DEFAULT_RECORDING_FOLDER)),
    createEndpoint: (endpointOptions) => flight.trace.watchGround(endpointOptions),
  });
  const switches = new DemoSwitches(station, flight);
  const tally = new Tally(station);
  const seconds = options.seconds ?? (options.headless && !flight.input ? HEADLESS_SECONDS : undefined);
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
    const app = flight.input ? `The MAVLink bridge, playing ${options.input},` : "The example aircraft";
    station.note("info", "demo", `${app} runs on: ${flight.description}`);
    switches.setRadioMode(options.radio);
    flight.start({
      onTrouble: (text) => station.note("error", "demo-trouble", `Trouble: ${text}`),
      onInputEnd() {
        station.note("info", "demo", "The flight log has ended");
        if (options.headless) end();
      },
    });
    switches.setPiloted(false);
    try {
      // The flight's seconds count from first contact, so that a slow machine flies as long as a fast one.
      await waitFor(
        () => station.catalog !== undefined || flight.radioMode().endsWith("cut"),
        CONNECT_LIMIT_MS,
      );
      flownMs = await waitFor(() => false, 1000 * (seconds ?? Number.POSITIVE_INFINITY));
    } finally {
      switches.pilot.stop();
    }
    if (!isJudged) return;
    const wasCut = flight.radioMode().endsWith("cut");
    if (wasCut) stalls = tally.stalls(flight);
    await flight.drain().catch((error) => stalls.push(errorText(error)));
    if (!wasCut) stalls.push(...tally.stalls(flight));
  }

  await runStation(station, {
    options,
    stop,
    demo: switches,
    commands: switches.commands(),
    show: !options.headless,
    fly,
  });
  const failures = [...flight.troubles, ...stalls];
  return {
    ok: failures.length === 0,
    failures,
    aircraft: flight.description,
    radio: options.radio,
    seed: options.seed,
    seconds: Math.round(flownMs / 100) / 10,
    samples: tally.samples,
    commands: tally.commands,
    input: flight.input && { ...flight.input, framesArrived: tally.framesArrived },
    ...flight.figures(),
  };
}

/** Each demo has a new aircraft, so it never goes on with an earlier recording. */
async function newRecordingPath(folder: string): Promise<string> {
  await mkdir(folder, { recursive: true }).catch((error) => {
    throw writeFailure(folder, error);
  });
  return join(folder, `demo_${new Date().toISOString().replace(/[:.]/g, "-")}.mcap`);
}
