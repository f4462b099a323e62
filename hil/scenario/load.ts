/** Finds a scenario by name or path, and refuses one whose parts do not fit together. */

import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import type { ProjectConfig } from "../../host/build/project/config.js";
import { type Project, readProject } from "../../host/build/project/read-project.js";
import { packageRoot } from "../../host/package-root.js";
import { SIK_AVOID_BYTES } from "../../shared/link/avoid.js";
import { createBudget, type DutyCycle } from "../../shared/link/duty-cycle.js";
import { nameProblem } from "../../shared/session/name.js";
import {
  carriedBytesPerSecond,
  DIRECTIONS,
  type Direction,
  type Radio,
  uartBytesPerSecond,
} from "../ether/index.js";
import { type Parsed, readDocument } from "./document.js";
import { expandFaults } from "./faults.js";
import { FieldError, suggest } from "./fields.js";
import { showDuration } from "./quantities.js";
import { applyToRadio, loadRadio, looksLikePath, resolveWritten } from "./radio.js";
import { type DirectionLimits, GUARANTEES, type Scenario, type Script, SERVICES } from "./scenario.js";
import { scenarioSchema, WDP_CHANNELS, type WrittenScenario } from "./schema.js";
import { scriptOf } from "./script.js";

/** The wait for what is owed: a minute, or on a slow radio so many times what a full backlog takes. */
const DEFAULT_SETTLE_MS = 60_000;
const SETTLE_BACKLOGS = 4;
const DEFAULT_SIZE_BYTES = { gdp: 32, wdp: 12 };

/** The service that each limit measures. */
const MEASURES = {
  minGoodput: "gdp",
  maxMessageLatency: "gdp",
  pushback: "gdp",
  maxCommandLatency: "wdp",
  maxCommandGap: "wdp",
  maxCommandSilence: "wdp",
  minCommandsDelivered: "wdp",
} as const;

/** What the command line puts in place of a scenario's own. */
export interface Overrides {
  radio?: Radio;
  baud?: number;
  encrypt?: boolean;
  app?: string;
  /** In place of those of the app's project. */
  settings?: ProjectConfig;
}

const LIBRARY = join(packageRoot(), "hil", "scenario", "library");

export function libraryNames(): string[] {
  return readdirSync(LIBRARY)
    .map((file) => basename(file, ".yaml"))
    .sort();
}

export function findScenario(nameOrPath: string): string {
  if (looksLikePath(nameOrPath)) return nameOrPath;
  const names = libraryNames();
  if (names.includes(nameOrPath)) return join(LIBRARY, `${nameOrPath}.yaml`);
  if (existsSync(nameOrPath)) return nameOrPath;
  throw new Error(`"${nameOrPath}" is neither a file nor a built-in scenario; ${suggest(nameOrPath, names)}`);
}

export function loadScenario(path: string, overrides: Overrides = {}): Scenario {
  return toScenario(readDocument(path, scenarioSchema), path, overrides);
}

export function toScenario(
  parsed: Parsed<WrittenScenario>,
  path: string,
  overrides: Overrides = {},
): Scenario {
  const { value, errorAt } = parsed;
  const { link, groundClock, expect } = value;
  const appPath = overrides.app ?? (value.app && resolveWritten(dirname(path), value.app));
  const app = appPath ? { ...projectAt(appPath), ...overrides.settings } : undefined;
  const chosenRadio = overrides.radio ?? radioOf(parsed, "radio", dirname(path), app?.baud);
  const radio = { ...chosenRadio, baud: overrides.baud ?? chosenRadio.baud };
  const secondRadio =
    value.secondRadio && radioOf(parsed, "secondRadio", dirname(path), app?.secondRadio?.baud);
  if (link.paid && !secondRadio) throw errorAt(["link", "paid"], 'this needs two radios; add "secondRadio:"');
  if (secondRadio && app?.broadcast)
    throw errorAt(["secondRadio"], "a broadcast takes one radio; remove this");
  const radios = secondRadio ? [radio, secondRadio] : [radio];
  const script = scriptOf(parsed);
  requireHearer(parsed, script, app);
  const badName = value.aircraft && nameProblem(value.aircraft);
  if (badName) throw errorAt(["aircraft"], badName);
  const traffic = { down: streamsOf(parsed, "down", !!app), up: streamsOf(parsed, "up", !!app) };
  if (!app && DIRECTIONS.every((direction) => Object.keys(traffic[direction]).length === 0)) {
    throw errorAt(["traffic"], 'nothing would be sent; add "traffic: { down: { gdp: { rate: 50Hz } } }"');
  }
  if ((expect.from ?? 0) >= value.duration) {
    throw errorAt(
      ["expect", "from"],
      `the run is over by then; write a time under ${showDuration(value.duration)}`,
    );
  }
  if (!app && expect.prints.length > 0) {
    throw errorAt(["expect", "prints"], 'only an app prints; name one with "app:" or --app');
  }
  const encrypt = overrides.encrypt ?? link.encrypt ?? (link.key !== false && app?.encrypt === true);
  if (encrypt && link.key === false)
    throw errorAt(["link", "key"], "encryption needs a key; remove this line");
  const backlogBytes = link.backlog ?? 8192;
  const rates = radios.flatMap((each) =>
    DIRECTIONS.map((direction) => carriedBytesPerSecond(each, direction)),
  );
  const backlogMs = (1000 * backlogBytes) / Math.min(...rates);
  return {
    name: value.name ?? basename(path, extname(path)),
    description: value.description ?? "",
    durationMs: value.duration,
    settleMs: value.settle ?? Math.max(DEFAULT_SETTLE_MS, SETTLE_BACKLOGS * backlogMs),
    radio,
    secondRadio,
    app,
    aircraft: value.aircraft,
    script,
    link: {
      key: link.key ?? (encrypt || app?.keyFile !== undefined),
      encrypt,
      backlogBytes,
      wdpMaxAgeMs: link.wdpMaxAge,
      dutyCycle: dutyCycleOf(parsed) ?? app?.dutyCycle,
      paid: link.paid,
      maxFramesPerSecond: link.maxFrameRate,
      avoidBytes: link.avoidBytes === "sik" ? SIK_AVOID_BYTES : undefined,
    },
    groundClock: { startMs: groundClock.start ?? 0, drift: groundClock.drift ?? 0 },
    board: { drift: value.board.drift ?? 0, inputEveryMs: value.board.inputEvery ?? 0 },
    fill: value.traffic.fill ?? "random",
    traffic,
    faults: expandFaults(parsed, radios),
    expect: {
      ...expect,
      guarantees: expect.guarantees ?? GUARANTEES,
      fromMs: expect.from ?? 0,
      down: limitsOf(parsed, "down", radio, !!app),
      up: limitsOf(parsed, "up", radio, !!app),
    },
  };
}

/** An app that is missing is refused when it is built: a board may hold it already. */
export function projectAt(path: string): Project {
  return existsSync(path) ? readProject(path) : { entry: path };
}

function requireHearer(
  { value, errorAt }: Parsed<WrittenScenario>,
  script: Script,
  app: Project | undefined,
): void {
  const needsApp = 'only an app has messages with names; name one with "app:" or --app';
  if (!app && value.send.length > 0) throw errorAt(["send"], needsApp);
  if (!app && script.samples.length > 0) throw errorAt(["expect", "samples"], needsApp);
  if (!app?.broadcast) return;
  const hearsNothing = "the app's project broadcasts, so it hears nothing; remove this";
  if (value.send.length > 0) throw errorAt(["send"], hearsNothing);
  const service = SERVICES.find((each) => value.traffic.up[each]?.hex);
  if (service) throw errorAt(["traffic", "up", service], hearsNothing);
}

/** A radio that is named brings its own baud rate. */
function radioOf(
  { value, errorAt }: Parsed<WrittenScenario>,
  key: "radio" | "secondRadio",
  folder: string,
  baud: number | undefined,
): Radio {
  const atBaud = (radio: Radio): Radio => ({ ...radio, baud: baud ?? radio.baud });
  const written = value[key];
  if (!written) return atBaud(loadRadio("clean"));
  let base: Radio;
  try {
    base = loadRadio(written.profile ?? "direct", folder);
  } catch (error) {
    const { message } = error as Error;
    throw errorAt(
      [key, "profile"],
      error instanceof FieldError ? message.replace("the radio ", "") : message,
    );
  }
  if (written.profile === undefined) base = atBaud(base);
  return applyToRadio(base, written, (path, message) => errorAt([key, ...path], message));
}

function dutyCycleOf({ value, errorAt }: Parsed<WrittenScenario>): DutyCycle | undefined {
  const written = value.link.dutyCycle;
  if (!written) return undefined;
  const dutyCycle = { share: written.share, airBytesPerSecond: written.airRate };
  try {
    createBudget(dutyCycle);
  } catch (error) {
    throw errorAt(["link", "dutyCycle"], (error as Error).message);
  }
  return dutyCycle;
}

function streamsOf(
  { value, errorAt }: Parsed<WrittenScenario>,
  direction: Direction,
  hasApp: boolean,
): Scenario["traffic"][Direction] {
  const streams: Scenario["traffic"][Direction] = {};
  for (const service of SERVICES) {
    const written = value.traffic[direction][service];
    if (!written) continue;
    const refuse = (key: string, message: string): Error =>
      errorAt(["traffic", direction, service, key], message);
    const {
      size,
      rate,
      hex,
      channel = 0,
      channels = 1,
    } = { channel: undefined, channels: undefined, ...written };
    if (hex && (!hasApp || direction === "down")) {
      throw refuse("hex", 'fixed payloads are only sent up, to an app; name one with "app:", or give a size');
    }
    if (hex && size !== undefined) throw refuse("size", "the hex payload sets the size; remove it");
    if (channel + channels > WDP_CHANNELS) {
      throw refuse(
        "channels",
        `the last channel is ${WDP_CHANNELS - 1}; write up to ${WDP_CHANNELS - channel}`,
      );
    }
    const sizeBytes = hex?.length ?? size ?? DEFAULT_SIZE_BYTES[service];
    streams[service] = { sizeBytes, perSecond: rate, channel, channels, payload: hex };
  }
  return streams;
}

function limitsOf(
  { value, errorAt }: Parsed<WrittenScenario>,
  direction: Direction,
  radio: Radio,
  hasApp: boolean,
): DirectionLimits {
  const written = value.expect[direction];
  const uartRate = uartBytesPerSecond(radio.baud);
  for (const [key, service] of Object.entries(MEASURES)) {
    if (written[key as keyof typeof MEASURES] === undefined || value.traffic[direction][service]) continue;
    if (hasApp && direction === "down" && (key === "minGoodput" || key === "pushback")) continue;
    const cure = hasApp
      ? "of an app's traffic only down.minGoodput and down.pushback are measured"
      : `add traffic.${direction}.${service}`;
    throw errorAt(["expect", direction, key], `nothing is sent that this could measure; ${cure}`);
  }
  if (written.minMessagesDelivered !== undefined && (direction === "up" || !hasApp)) {
    throw errorAt(
      ["expect", direction, "minMessagesDelivered"],
      'only an app that broadcasts may lose messages, and only "down"; remove it',
    );
  }
  if (written.maxAirtime !== undefined && !radio.deaf) {
    throw errorAt(
      ["expect", direction, "maxAirtime"],
      "only a radio that does not take turns counts its airtime; choose one",
    );
  }
  const goodput = written.minGoodput;
  if ((goodput?.bytesPerSecond ?? 0) > uartRate) {
    throw errorAt(
      ["expect", direction, "minGoodput"],
      `the UART is slower than that; write up to ${uartRate} B/s`,
    );
  }
  return {
    minGoodputBytesPerSecond: goodput && (goodput.bytesPerSecond ?? goodput.share * uartRate),
    maxCommandLatencyMs: written.maxCommandLatency,
    maxCommandGapMs: written.maxCommandGap,
    maxCommandSilenceMs: written.maxCommandSilence,
    maxAirtimeShare: written.maxAirtime,
    minCommandsDelivered: written.minCommandsDelivered,
    minMessagesDelivered: written.minMessagesDelivered,
    maxMessageLatencyMs: written.maxMessageLatency,
    maxOverflowBytes: written.maxOverflow,
    pushback: written.pushback,
  };
}
