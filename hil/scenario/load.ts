/** Finds a scenario by name or path, and refuses one whose parts do not fit together. */

import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import type { ProjectConfig } from "../../host/build/project/config.js";
import { type Project, readProject } from "../../host/build/project/read-project.js";
import { packageRoot } from "../../host/package-root.js";
import { SIK_AVOID_BYTES } from "../../shared/link/avoid.js";
import { createBudget } from "../../shared/link/duty-cycle.js";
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
import { FieldError, suggest, within } from "./fields.js";
import { applyToRadio, loadRadio, looksLikePath, resolveWritten } from "./radio.js";
import { type Limits, type Scenario, SERVICES } from "./scenario.js";
import { scenarioSchema, tooLate, WDP_CHANNELS, type WrittenScenario } from "./schema.js";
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
export interface Overrides extends Partial<Pick<Scenario["link"], "encrypt" | "avoidBytes" | "dutyCycle">> {
  radio?: Radio;
  baud?: number;
  app?: string;
  /** In place of those of the app's project. */
  settings?: ProjectConfig;
}

type ScenarioFile = Parsed<WrittenScenario>;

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

export function toScenario(file: ScenarioFile, path: string, overrides: Overrides = {}): Scenario {
  const { value, refuse } = file;
  const { description, aircraft, groundClock, board, expect } = value;
  const folder = dirname(path);
  const appPath = overrides.app ?? (value.app && resolveWritten(folder, value.app));
  const app = appPath ? { ...projectAt(appPath), ...overrides.settings } : undefined;
  const chosenRadio = overrides.radio ?? radioOf(file, "radio", folder, app?.baud);
  const radio = { ...chosenRadio, baud: overrides.baud ?? chosenRadio.baud };
  const secondRadio = value.secondRadio && radioOf(file, "secondRadio", folder, app?.secondRadio?.baud);
  const radios = secondRadio ? [radio, secondRadio] : [radio];
  const script = scriptOf(file);
  if (app?.broadcast) requireOneWay(file);
  const badName = aircraft && nameProblem(aircraft);
  if (badName) throw refuse(["aircraft"], badName);
  const traffic = { down: streamsOf(file, "down", !!app), up: streamsOf(file, "up", !!app) };
  if (!app) requireOwnTraffic(file);
  if (expect.from >= value.duration) throw refuse(["expect", "from"], tooLate(value.duration));
  const rates = radios.flatMap((each) => DIRECTIONS.map((way) => carriedBytesPerSecond(each, way)));
  const backlogMs = (1000 * value.link.backlog) / Math.min(...rates);
  return {
    ...{ description, aircraft, groundClock, board, radio, secondRadio, app, script, traffic },
    name: value.name ?? basename(path, extname(path)),
    durationMs: value.duration,
    settleMs: value.settle ?? Math.max(DEFAULT_SETTLE_MS, SETTLE_BACKLOGS * backlogMs),
    link: linkOf(file, app, overrides),
    fill: value.traffic.fill,
    faults: expandFaults(file, radios),
    expect: { ...expect, down: limitsOf(file, "down", radio, !!app), up: limitsOf(file, "up", radio, !!app) },
  };
}

/** An app that is missing is refused when it is built: a board may hold it already. */
export function projectAt(path: string): Project {
  return existsSync(path) ? readProject(path) : { entry: path };
}

/** For a scenario without an app. */
function requireOwnTraffic({ value: { send, expect, traffic }, refuse }: ScenarioFile): void {
  const cure = 'name one with "app:" or --app';
  if (send.length > 0) throw refuse(["send"], `only an app has messages with names; ${cure}`);
  if (expect.samples.length > 0)
    throw refuse(["expect", "samples"], `only an app has messages with names; ${cure}`);
  if (!DIRECTIONS.some((direction) => traffic[direction].gdp || traffic[direction].wdp))
    throw refuse(["traffic"], 'nothing would be sent; add "traffic: { down: { gdp: { rate: 50Hz } } }"');
  if (expect.prints.length > 0) throw refuse(["expect", "prints"], `only an app prints; ${cure}`);
}

/** For an app that broadcasts. */
function requireOneWay({ value, refuse }: ScenarioFile): void {
  if (value.secondRadio) throw refuse(["secondRadio"], "a broadcast takes one radio; remove this");
  const hearsNothing = "the app's project broadcasts, so it hears nothing; remove this";
  if (value.send.length > 0) throw refuse(["send"], hearsNothing);
  const service = SERVICES.find((each) => value.traffic.up[each]?.hex);
  if (service) throw refuse(["traffic", "up", service], hearsNothing);
}

/** A radio that is named brings its own baud rate. */
function radioOf(
  { value, refuse }: ScenarioFile,
  key: "radio" | "secondRadio",
  folder: string,
  baud?: number,
): Radio {
  const written = value[key];
  let base: Radio;
  try {
    base = loadRadio(written?.profile ?? (written ? "direct" : "clean"), folder);
  } catch (error) {
    const { message } = error as Error;
    throw refuse([key, "profile"], error instanceof FieldError ? message.replace("the radio ", "") : message);
  }
  if (!written?.profile) base = { ...base, baud: baud ?? base.baud };
  return written ? applyToRadio(base, written, within(refuse, key)) : base;
}

function linkOf(
  { value, refuse }: ScenarioFile,
  app: Project | undefined,
  overrides: Overrides,
): Scenario["link"] {
  const { link } = value;
  if (link.paid && !value.secondRadio)
    throw refuse(["link", "paid"], 'this needs two radios; add "secondRadio:"');
  const encrypt = overrides.encrypt ?? link.encrypt ?? (link.key !== false && app?.encrypt === true);
  if (encrypt && link.key === false)
    throw refuse(["link", "key"], "encryption needs a key; remove this line");
  const dutyCycle = link.dutyCycle && {
    share: link.dutyCycle.share,
    airBytesPerSecond: link.dutyCycle.airRate,
  };
  try {
    if (dutyCycle) createBudget(dutyCycle);
  } catch (error) {
    throw refuse(["link", "dutyCycle"], (error as Error).message);
  }
  return {
    key: link.key ?? (encrypt || app?.keyFile !== undefined),
    encrypt,
    backlogBytes: link.backlog,
    wdpMaxAgeMs: link.wdpMaxAge,
    dutyCycle: overrides.dutyCycle ?? dutyCycle ?? app?.dutyCycle,
    paid: link.paid,
    maxFramesPerSecond: link.maxFrameRate,
    avoidBytes: overrides.avoidBytes ?? (link.avoidBytes === "sik" ? SIK_AVOID_BYTES : undefined),
  };
}

function streamsOf(
  file: ScenarioFile,
  direction: Direction,
  hasApp: boolean,
): Scenario["traffic"][Direction] {
  const streams: Scenario["traffic"][Direction] = {};
  for (const service of SERVICES) {
    const written = file.value.traffic[direction][service];
    if (!written) continue;
    const refuse = within(file.refuse, "traffic", direction, service);
    const { size, rate, hex, channel, channels } = { channel: 0, channels: 1, ...written };
    if (hex && (!hasApp || direction === "down"))
      throw refuse(
        ["hex"],
        'fixed payloads are only sent up, to an app; name one with "app:", or give a size',
      );
    if (hex && size) throw refuse(["size"], "the hex payload sets the size; remove it");
    const left = WDP_CHANNELS - channel;
    if (channels > left)
      throw refuse(["channels"], `the last channel is ${WDP_CHANNELS - 1}; write up to ${left}`);
    const sizeBytes = hex?.length ?? size ?? DEFAULT_SIZE_BYTES[service];
    streams[service] = { sizeBytes, perSecond: rate, channel, channels, payload: hex };
  }
  return streams;
}

function limitsOf(file: ScenarioFile, direction: Direction, radio: Radio, hasApp: boolean): Limits {
  const written = file.value.expect[direction];
  const refuse = within(file.refuse, "expect", direction);
  const isApps = hasApp && direction === "down";
  for (const [key, service] of Object.entries(MEASURES)) {
    if (!(key in written) || file.value.traffic[direction][service]) continue;
    if (isApps && (key === "minGoodput" || key === "pushback")) continue;
    const cure = hasApp
      ? "of an app's traffic only down.minGoodput and down.pushback are measured"
      : `add traffic.${direction}.${service}`;
    throw refuse([key], `nothing is sent that this could measure; ${cure}`);
  }
  const neverLost = 'only an app that broadcasts may lose messages, and only "down"; remove it';
  if ("minMessagesDelivered" in written && !isApps) throw refuse(["minMessagesDelivered"], neverLost);
  if ("maxAirtime" in written && !radio.deaf)
    throw refuse(["maxAirtime"], "only a radio that does not take turns counts its airtime; choose one");
  const uartRate = uartBytesPerSecond(radio.baud);
  const goodput = written.minGoodput;
  const minGoodput = goodput && (goodput.bytesPerSecond ?? goodput.share * uartRate);
  if (minGoodput && minGoodput > uartRate)
    throw refuse(["minGoodput"], `the UART is slower than that; write up to ${uartRate} B/s`);
  return { ...written, minGoodput };
}
