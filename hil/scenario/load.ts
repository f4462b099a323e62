/** Finds a scenario by name or path, and refuses one whose parts do not fit together. */

import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { packageRoot } from "../../host/package-root.js";
import { SIK_AVOID_BYTES } from "../../shared/link/avoid.js";
import { DIRECTIONS, type Direction, type Radio, uartBytesPerSecond } from "../ether/index.js";
import { type Parsed, readDocument } from "./document.js";
import { expandFaults } from "./faults.js";
import { FieldError, suggest } from "./fields.js";
import { showDuration } from "./quantities.js";
import { applyToRadio, loadRadio, looksLikePath, resolveWritten } from "./radio.js";
import { type DirectionLimits, GUARANTEES, type Scenario, SERVICES } from "./scenario.js";
import { scenarioSchema, WDP_CHANNELS, type WrittenScenario } from "./schema.js";

const DEFAULT_SETTLE_MS = 60_000;
const DEFAULT_SIZE_BYTES = { gdp: 32, wdp: 12 };

/** The service that each limit measures. */
const MEASURES = {
  minGoodput: "gdp",
  maxMessageLatency: "gdp",
  pushback: "gdp",
  maxCommandLatency: "wdp",
  minCommandsDelivered: "wdp",
} as const;

/** What the command line puts in place of a scenario's own. */
export interface Overrides {
  radio?: Radio;
  baud?: number;
  app?: string;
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
  const chosenRadio = overrides.radio ?? radioOf(parsed, dirname(path));
  const radio = { ...chosenRadio, baud: overrides.baud ?? chosenRadio.baud };
  const app = overrides.app ?? (value.app && resolveWritten(dirname(path), value.app));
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
  return {
    name: value.name ?? basename(path, extname(path)),
    description: value.description ?? "",
    durationMs: value.duration,
    settleMs: value.settle ?? DEFAULT_SETTLE_MS,
    radio,
    app,
    link: {
      key: link.key ?? false,
      backlogBytes: link.backlog ?? 8192,
      wdpMaxAgeMs: link.wdpMaxAge ?? 500,
      maxFramesPerSecond: link.maxFrameRate,
      avoidBytes: link.avoidBytes === "sik" ? SIK_AVOID_BYTES : undefined,
    },
    groundClock: { startMs: groundClock.start ?? 0, drift: groundClock.drift ?? 0 },
    board: { drift: value.board.drift ?? 0, inputEveryMs: value.board.inputEvery ?? 0 },
    fill: value.traffic.fill ?? "random",
    traffic,
    faults: expandFaults(parsed),
    expect: {
      ...expect,
      guarantees: expect.guarantees ?? GUARANTEES,
      fromMs: expect.from ?? 0,
      down: limitsOf(parsed, "down", radio, !!app),
      up: limitsOf(parsed, "up", radio, !!app),
    },
  };
}

function radioOf({ value, errorAt }: Parsed<WrittenScenario>, folder: string): Radio {
  if (!value.radio) return loadRadio("clean");
  try {
    return applyToRadio(loadRadio(value.radio.profile ?? "direct", folder), value.radio);
  } catch (error) {
    const { message } = error as Error;
    throw errorAt(
      ["radio", "profile"],
      error instanceof FieldError ? message.replace("the radio ", "") : message,
    );
  }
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
    minCommandsDelivered: written.minCommandsDelivered,
    maxMessageLatencyMs: written.maxMessageLatency,
    maxOverflowBytes: written.maxOverflow,
    pushback: written.pushback,
  };
}
