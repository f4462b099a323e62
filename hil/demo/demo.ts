/** The demo: a real station, a simulated radio, and behind it an example or the user's own app. */

import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readProject } from "../../host/build/project/read-project.js";
import { print, say } from "../../host/cli/output.js";
import { runStation } from "../../host/cli/run-station.js";
import type { ConsoleOptions } from "../../host/cli/services.js";
import { readKeyFile } from "../../host/key-file.js";
import type { PublishOptions } from "../../host/mqtt/options.js";
import { DEFAULT_RECORDING_FOLDER } from "../../host/record/default-folder.js";
import { writeFailure } from "../../host/record/file.js";
import { type Stop, watchForStop } from "../../host/signals.js";
import { Station } from "../../host/station/station.js";
import { whyNoPico } from "../board/pico/pico.js";
import { carriedBytesPerSecond } from "../ether/index.js";
import { seededKey } from "../random.js";
import { ProcessorLoad } from "../rig/processor-load.js";
import { secondRadioOf } from "../rig/project-board.js";
import { stationFor } from "../rig/station-end.js";
import { type AircraftOptions, DemoAircraft } from "./aircraft.js";
import { buildExample } from "./apps.js";
import { LogFeed } from "./log-feed.js";
import { WatchedProject } from "./project.js";
import { chooseRadio, MODE_NAMES } from "./radios.js";
import { describeSummary, type Summary, Tally } from "./summary.js";
import { DemoSwitches } from "./switches.js";

const HEADLESS_SECONDS = 10;
/** The wait for first contact: this long, and the time that the radio takes over an aircraft's definitions. */
const CONNECT_LIMIT_MS = 20_000;
const DEFINITIONS_BYTES = 8000;
/** For the bridge to read what it was last fed, and to report its counts. */
const BRIDGE_SETTLE_MS = 3000;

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
interface Plan extends AircraftOptions {
  options: DemoOptions;
  /** What the app is called in the log. */
  title: string;
  project?: WatchedProject;
  log?: LogFeed;
}

/** Rejects, after printing the summary, if a guarantee broke or a timed run moved nothing. */
export async function runDemo(options: DemoOptions): Promise<void> {
  const plan = await prepare(options);
  const stop = watchForStop();
  const scratch =
    options.headless && !options.record ? await mkdtemp(join(tmpdir(), "kiteline-demo-")) : undefined;
  const aircraft = new DemoAircraft(plan);
  try {
    if (plan.app.build && !options.json) console.error("Starting an emulated Pico, and flashing it");
    await aircraft.prepare();
    const station = await Station.open({
      ...aircraft.ports,
      ...stationFor(plan.link),
      clock: aircraft.clock,
      record: options.record ?? (await newRecordingPath(scratch ?? DEFAULT_RECORDING_FOLDER)),
      locateError: (stack, buildId) => aircraft.locateError(stack, buildId),
      createEndpoint: (endpointOptions) => aircraft.trace.watchGround(endpointOptions),
    });
    const summary = await new Demo(plan, aircraft, station, stop).run();
    if (options.headless && options.json) console.log(JSON.stringify(summary, undefined, 2));
    else if (options.headless) print(...describeSummary(summary));
    else if (options.seconds !== undefined) describeSummary(summary).forEach(say);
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
  const { seed, board, typeCheck } = options;
  const config = options.project === undefined ? undefined : readProject(options.project);
  const radio = chooseRadio(options.radio, config?.baud);
  const secondName = options.secondRadio ?? (config?.secondRadio && "clean");
  const secondRadio =
    secondName === undefined ? undefined : chooseRadio(secondName, config?.secondRadio?.baud);
  const link = {
    baud: radio.baud,
    key: config?.keyFile ? readKeyFile(config.keyFile) : options.encrypt ? seededKey(seed) : undefined,
    encrypt: config?.encrypt || options.encrypt === true,
    broadcast: config?.broadcast,
    dutyCycle: config?.dutyCycle,
    secondRadio: secondRadioOf(config, secondRadio),
  };
  const plan = { options, seed, board, radio, secondRadio, link };
  if (!config) {
    const log = options.input === undefined ? undefined : await LogFeed.open(options.input);
    const app = await buildExample(log ? "mavlink-bridge" : "aircraft", { link, typeCheck, forPico });
    const title = log ? `The MAVLink bridge, playing ${log.path},` : "The example aircraft";
    return { ...plan, app, log, title };
  }
  const project = new WatchedProject(options.project as string, { link, typeCheck, forPico });
  const app = await project.build();
  if ("bundle" in app) return { ...plan, app, project, title: config.entry };
  app.problems.slice(1).forEach(say);
  throw new Error(app.problems[0]);
}

class Demo {
  private readonly switches: DemoSwitches;
  private readonly tally: Tally;
  private readonly load: ProcessorLoad | undefined;
  /** Ends the flight, with its log and the watch on its files. */
  private readonly ending = new AbortController();
  private stalls: string[] = [];
  private flownMs = 0;
  private hasWarned = false;

  constructor(
    private readonly plan: Plan,
    private readonly aircraft: DemoAircraft,
    private readonly station: Station,
    private readonly stop: Stop,
  ) {
    this.switches = new DemoSwitches(station, aircraft, !plan.log && !plan.project);
    this.tally = new Tally(station);
    this.load = plan.app.traits && new ProcessorLoad(plan.app.traits, station);
    station.on("entry", (entry) => entry.kind === "status" && this.warnOfLoad());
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
      warnings: this.load?.warnings() ?? [],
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
    const { options, radio, title, project, log } = this.plan;
    const [{ signal }, { rig }] = [this.ending, aircraft];
    const seconds = options.seconds ?? (options.headless && !log ? HEADLESS_SECONDS : undefined);
    for (const path of rig.radios.keys()) {
      // A profile starts clean.
      const name = path ? options.secondRadio : options.radio;
      switches.setRadioMode(MODE_NAMES.find((mode) => mode === name) ?? "clean", path);
    }
    await aircraft.start(station);
    station.note("info", "demo", `${title} runs on: ${aircraft.description}`);
    if (log) void this.playLog(log);
    if (project && !options.headless) void this.reloadAtChanges(project);
    switches.setPiloted(false);
    try {
      // The flight's seconds count from first contact, so that a slow machine flies as long as a fast one.
      const connectMs = CONNECT_LIMIT_MS + (1000 * DEFINITIONS_BYTES) / carriedBytesPerSecond(radio, "down");
      const hasMet = (): boolean => station.catalog !== undefined || this.tally.samples > 0;
      await rig.play(
        () => signal.aborted || hasMet() || aircraft.troubles.size > 0 || this.isCut(),
        connectMs,
      );
      const startMs = rig.nowMs;
      await rig.play(() => signal.aborted, 1000 * (seconds ?? Infinity));
      this.flownMs = rig.nowMs - startMs;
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
    await aircraft.rig.play(isAccountedFor, BRIDGE_SETTLE_MS);
    await aircraft.drain();
    await aircraft.rig.play(isAccountedFor, BRIDGE_SETTLE_MS);
    if (!wasCut) this.stalls = this.whatDidNotFlow();
  }

  private warnOfLoad(): void {
    const [warning] = this.load?.warnings() ?? [];
    if (!warning || this.hasWarned) return;
    this.hasWarned = true;
    this.station.note("warning", "processor-load", `On a real board: ${warning}`);
  }

  private isCut(): boolean {
    return this.switches.modes.every((mode) => mode.endsWith("cut"));
  }

  /** A run in which nothing moved breaks no guarantee, and is no success either. */
  private whatDidNotFlow(): string[] {
    const { down, up } = this.aircraft.trace;
    const telemetry = this.plan.project ? down.gdpDelivered + down.wdpDelivered : this.tally.samples;
    const lacks = telemetry === 0 ? ["no telemetry arrived"] : [];
    if (this.switches.pilot?.steers && up.wdpDelivered === 0) lacks.push("no sticks reached the aircraft");
    return lacks.map((text) => `nothing flowed: ${text}`);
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

  private async reloadAtChanges(project: WatchedProject): Promise<void> {
    const { aircraft, station } = this;
    for await (const app of project.rebuilds(this.ending.signal)) {
      const flying = aircraft.bundle.buildId;
      if ("problems" in app) {
        for (const problem of app.problems) station.note("error", "demo-build", problem);
        station.note("warning", "demo-build", `The build failed; build ${flying} flies on`);
      } else if (app.bundle.buildId === flying) {
        station.note("info", "demo-build", `Built; build ${flying} is already flying`);
      } else {
        station.note("info", "demo-build", `A file changed; loading build ${app.bundle.buildId}`);
        await aircraft.load(app);
      }
    }
  }
}

/** Each demo has a new aircraft, so it never goes on with an earlier recording. */
async function newRecordingPath(folder: string): Promise<string> {
  await mkdir(folder, { recursive: true }).catch((error) => {
    throw writeFailure(folder, error);
  });
  return join(folder, `demo_${new Date().toISOString().replace(/[:.]/g, "-")}.mcap`);
}
