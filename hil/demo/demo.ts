/** The demo: a real station, a simulated radio, and behind it an example or the user's own app. */

import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { runStation } from "../../host/cli/run-station.js";
import type { ConsoleOptions } from "../../host/cli/services.js";
import type { PublishOptions } from "../../host/mqtt/options.js";
import { printable } from "../../host/printable.js";
import { DEFAULT_RECORDING_FOLDER } from "../../host/record/default-folder.js";
import { writeFailure } from "../../host/record/file.js";
import { type Stop, watchForStop } from "../../host/signals.js";
import { Station } from "../../host/station/station.js";
import { whyNoPico } from "../board/pico/pico.js";
import { carriedBytesPerSecond, type Radio } from "../ether/index.js";
import { seededKey } from "../random.js";
import { type ProcessorLoad, watchLoad } from "../rig/processor-load.js";
import { secondRadioOf } from "../rig/project-board.js";
import { type AircraftOptions, DemoAircraft } from "./aircraft.js";
import { buildExample, type DemoApp } from "./apps.js";
import { LogFeed } from "./log-feed.js";
import { type ProjectListener, WatchedProject } from "./project.js";
import { chooseRadio, type RadioMode } from "./radios.js";
import { describeSummary, type Summary, Tally } from "./summary.js";
import { DemoSwitches } from "./switches.js";

const HEADLESS_SECONDS = 10;
/** The wait for first contact: this long, and the time that the radio takes over an aircraft's definitions. */
const CONNECT_LIMIT_MS = 20_000;
const DEFINITIONS_BYTES = 8000;
/** For the bridge to read what it was last fed, and to report its counts. */
const BRIDGE_SETTLE_MS = 3000;
const POLL_MS = 50;

export interface DemoOptions extends ConsoleOptions, PublishOptions {
  project?: string;
  typeCheck: boolean;
  /** A .tlog, to be sent by the bridge example in place of the example aircraft's telemetry. */
  input?: string;
  radio: string;
  secondRadio?: string;
  encrypt?: boolean;
  board?: AircraftOptions["board"];
  seed: number;
  headless?: boolean;
  seconds?: number;
  record?: string;
  json?: boolean;
}

/** All that can be refused has been, by the time that this is known. */
interface Plan {
  options: DemoOptions;
  radio: Radio;
  mode: RadioMode;
  second?: { radio: Radio; mode: RadioMode };
  app: DemoApp;
  key?: Uint8Array;
  project?: WatchedProject;
  log?: LogFeed;
}

/** Rejects, after printing the summary, if a guarantee broke or a timed run moved nothing. */
export async function runDemo(options: DemoOptions): Promise<void> {
  const plan = await prepare(options);
  const stop = watchForStop();
  const scratch =
    options.headless && !options.record ? await mkdtemp(join(tmpdir(), "kiteline-demo-")) : undefined;
  const { broadcast, dutyCycle, secondRadio, encrypt = options.encrypt } = plan.project?.link ?? {};
  const aircraft = new DemoAircraft(plan.app, {
    ...options,
    radio: plan.radio,
    secondRadio: plan.second?.radio,
    key: plan.key,
    broadcast,
  });
  try {
    if (plan.app.build && !options.json) console.error("Starting an emulated Pico, and flashing it");
    await aircraft.prepare();
    const station = await Station.open({
      ...aircraft.ports,
      baud: plan.radio.baud,
      secondBaud: plan.second?.radio.baud,
      secondDutyCycle: secondRadio?.dutyCycle,
      clock: aircraft.clock,
      key: plan.key,
      encrypt,
      listen: broadcast,
      dutyCycle,
      record: options.record ?? (await newRecordingPath(scratch ?? DEFAULT_RECORDING_FOLDER)),
      locateError: (stack, buildId) => aircraft.locateError(stack, buildId),
      createEndpoint: (endpointOptions) => aircraft.trace.watchGround(endpointOptions),
    });
    const summary = await new Demo(plan, aircraft, station, stop).run();
    const text = describeSummary(summary).map(printable).join("\n");
    if (options.headless) console.log(options.json ? JSON.stringify(summary, undefined, 2) : text);
    else if (options.seconds !== undefined) console.error(text);
    if (!summary.ok) throw new Error(summary.failures[0]);
  } finally {
    await aircraft.stop();
    if (scratch) await rm(scratch, { recursive: true, force: true });
    stop.finish();
  }
}

async function prepare(options: DemoOptions): Promise<Plan> {
  const forPico = options.board === "pico";
  const missing = forPico && whyNoPico();
  if (missing) throw new Error(missing);
  const key = options.encrypt ? seededKey(options.seed) : undefined;
  const project =
    options.project === undefined
      ? undefined
      : new WatchedProject(options.project, options.typeCheck, forPico, key);
  const { radio, mode } = chooseRadio(options.radio, project?.baud);
  const own = project?.link.secondRadio;
  const secondName = options.secondRadio ?? (own && "clean");
  const second = secondName === undefined ? undefined : chooseRadio(secondName, own?.baud);
  const secondRadio = secondRadioOf(project?.link, second?.radio);
  if (!project) {
    const log = options.input === undefined ? undefined : await LogFeed.open(options.input);
    return {
      options,
      radio,
      mode,
      second,
      log,
      key,
      app: await buildExample(
        log ? "mavlink-bridge" : "aircraft",
        { baud: radio.baud, secondRadio },
        forPico,
        key,
      ),
    };
  }
  project.link.secondRadio = secondRadio;
  const answer = await project.build(radio.baud);
  if ("bundle" in answer) return { options, radio, mode, second, project, key: project.key, app: answer };
  for (const problem of answer.problems.slice(1)) console.error(printable(problem));
  throw new Error(answer.problems[0]);
}

class Demo {
  private readonly switches: DemoSwitches;
  private readonly tally: Tally;
  private readonly load: ProcessorLoad | undefined;
  /** Ends the flight, with its log and the watch on its files. */
  private readonly ending = new AbortController();
  private stalls: string[] = [];
  private flownMs = 0;

  constructor(
    private readonly plan: Plan,
    private readonly aircraft: DemoAircraft,
    private readonly station: Station,
    private readonly stop: Stop,
  ) {
    this.switches = new DemoSwitches(station, aircraft, !plan.log && !plan.project);
    this.tally = new Tally(station);
    this.load = plan.app.traits && watchLoad(station, plan.app.traits);
    void stop.requested.then(() => this.ending.abort());
  }

  async run(): Promise<Summary> {
    const { aircraft, switches, tally } = this;
    const { options, log } = this.plan;
    await runStation(this.station, {
      options,
      stop: this.stop,
      demo: switches,
      commands: switches.commands(),
      show: !options.headless,
      fly: () => this.fly(),
    });
    const failures = [...aircraft.troubles, ...this.stalls];
    return {
      ok: failures.length === 0,
      failures,
      losses: tally.losses(log, aircraft.trace.down),
      warnings: [this.load?.warning() ?? []].flat(),
      aircraft: aircraft.description,
      radio: options.radio,
      seed: options.seed,
      seconds: Math.round(this.flownMs / 100) / 10,
      samples: tally.samples,
      commands: tally.commands,
      input: log && { ...log.survey, framesOffered: log.framesOffered, framesArrived: tally.framesArrived },
      down: aircraft.figures("down"),
      up: aircraft.figures("up"),
      chip: aircraft.chipFigures(),
    };
  }

  private async fly(): Promise<void> {
    const { aircraft, station, switches } = this;
    const { options, radio, mode, second, project, log } = this.plan;
    const { signal } = this.ending;
    const seconds = options.seconds ?? (options.headless && !log ? HEADLESS_SECONDS : undefined);
    switches.setRadioMode(mode.name);
    if (second) switches.setRadioMode(second.mode.name, 1);
    await aircraft.start({
      onTrouble: (text) => station.note("error", "demo-trouble", `Trouble: ${text}`),
      onPrint: (text) => station.note("info", "aircraft-printed", `The aircraft printed: ${text}`),
    });
    const app = project?.entry ?? (log ? `The MAVLink bridge, playing ${log.path},` : "The example aircraft");
    station.note("info", "demo", `${app} runs on: ${aircraft.description}`);
    if (log) void this.playLog(log);
    if (project && !options.headless) void this.reloadAtChanges(project);
    switches.setPiloted(false);
    try {
      // The flight's seconds count from first contact, so that a slow machine flies as long as a fast one.
      const connectMs = CONNECT_LIMIT_MS + (1000 * DEFINITIONS_BYTES) / carriedBytesPerSecond(radio, "down");
      const hasMet = (): boolean => station.catalog !== undefined || this.tally.samples > 0;
      await this.waitFor(
        () => signal.aborted || hasMet() || aircraft.troubles.size > 0 || this.isCut(),
        connectMs,
      );
      this.flownMs = await this.waitFor(() => signal.aborted, 1000 * (seconds ?? Infinity));
    } finally {
      switches.pilot?.stop();
      this.ending.abort();
    }
    if (options.headless || seconds !== undefined) await this.land();
  }

  /** Lets all that is owed arrive, so that the flight can be judged whole. */
  private async land(): Promise<void> {
    const { aircraft, tally } = this;
    const { log } = this.plan;
    const wasCut = this.isCut();
    if (wasCut) this.stalls = this.whatDidNotFlow();
    const isAccountedFor = (): boolean =>
      tally.framesArrived + tally.framesRefused >= (log?.framesOffered ?? 0);
    await this.waitFor(isAccountedFor, BRIDGE_SETTLE_MS);
    await aircraft.drain();
    await this.waitFor(isAccountedFor, BRIDGE_SETTLE_MS);
    if (!wasCut) this.stalls = this.whatDidNotFlow();
  }

  /** Returns how long it waited, in the flight's time. */
  private async waitFor(isOver: () => boolean, limitMs: number): Promise<number> {
    const { clock } = this.aircraft;
    const startMs = clock.nowMs();
    while (!isOver() && clock.nowMs() - startMs < limitMs) await sleep(POLL_MS);
    return clock.nowMs() - startMs;
  }

  private isCut(): boolean {
    return this.switches.modes.every((mode) => mode.endsWith("cut"));
  }

  /** A run in which nothing moved breaks no guarantee, and is no success either. */
  private whatDidNotFlow(): string[] {
    const { down, up } = this.aircraft.trace;
    const telemetry = this.plan.project ? down.gdpDelivered + down.wdpDelivered : this.tally.samples;
    const needs: [number, string][] = [[telemetry, "no telemetry arrived"]];
    if (this.switches.pilot?.steers) needs.push([up.wdpDelivered, "no sticks reached the aircraft"]);
    return needs.filter(([count]) => count === 0).map(([, text]) => `nothing flowed: ${text}`);
  }

  private async playLog(log: LogFeed): Promise<void> {
    const { aircraft, station, ending } = this;
    if (log.survey.skipped) station.note("warning", "demo", `${log.path}: ${log.survey.skipped}`);
    const feed = (bytes: Uint8Array): void => aircraft.feed(bytes);
    await log.play(feed, ending.signal, aircraft.clock).catch((error) => aircraft.complain(error.message));
    if (ending.signal.aborted) return;
    station.note("info", "demo", "The flight log has ended");
    if (this.plan.options.headless) ending.abort();
  }

  private reloadAtChanges(project: WatchedProject): Promise<void> {
    const { aircraft, station } = this;
    const listener: ProjectListener = {
      async onBuilt(app) {
        const { bundle } = app;
        if (bundle.buildId === aircraft.bundle.buildId) {
          return station.note("info", "demo-build", `Built; build ${bundle.buildId} is already flying`);
        }
        station.note("info", "demo-build", `A file changed; loading build ${bundle.buildId}`);
        await aircraft.load(app);
      },
      onProblems(problems) {
        for (const problem of problems) station.note("error", "demo-build", problem);
        station.note("warning", "demo-build", `The build failed; build ${aircraft.bundle.buildId} flies on`);
      },
    };
    return project.watch(this.plan.radio.baud, listener, this.ending.signal);
  }
}

/** Each demo has a new aircraft, so it never goes on with an earlier recording. */
async function newRecordingPath(folder: string): Promise<string> {
  await mkdir(folder, { recursive: true }).catch((error) => {
    throw writeFailure(folder, error);
  });
  return join(folder, `demo_${new Date().toISOString().replace(/[:.]/g, "-")}.mcap`);
}
