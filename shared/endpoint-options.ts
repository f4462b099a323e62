/** Checks what a caller gives `Endpoint`. A mistake throws, and names the cause. */

import { Limit } from "./link/wire.js";
import { nameProblem } from "./session/name.js";
import type { EndpointOptions, PathOptions } from "./types.js";

const MAX_BACKLOG_BYTES = 2 ** 28;
const FOREIGN_OPTIONS = {
  aircraft: ["durable", "resume"],
  ground: ["bootCount", "maxFramesPerSecond", "broadcast"],
  listener: ["bootCount", "maxFramesPerSecond", "broadcast"],
} as const;

export function requireName(name: string | undefined): void {
  const problem = name === undefined ? undefined : nameProblem(name);
  if (problem) throw new (typeof name === "string" ? RangeError : TypeError)(problem);
}

function requireRange(name: string, value: number | undefined, least: number, most: number): void {
  if (value === undefined || (typeof value === "number" && value >= least && value <= most)) return;
  throw new RangeError(`${name} must be a number from ${least} to ${most}, not ${String(value)}`);
}

export function requireInteger(name: string, value: number | undefined, least: number, most: number): void {
  if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) return;
  throw new RangeError(`${name} must be a whole number from ${least} to ${most}, not ${String(value)}`);
}

export function requireBytes(name: string, value: Uint8Array, least = 0, most = Infinity): void {
  // Not instanceof, which fails for an array from another realm.
  if (!ArrayBuffer.isView(value) || value.BYTES_PER_ELEMENT !== 1)
    throw new TypeError(`${name} must be a Uint8Array`);
  if (value.length < least || value.length > most) {
    const allowed = least === most ? `${most}` : `${least} to ${most}`;
    throw new RangeError(`${name} must be ${allowed} bytes long, not ${value.length}`);
  }
}

export function pathsOf({ baud, dutyCycle, avoidBytes, paths = [{ baud }] }: EndpointOptions): PathOptions[] {
  return [{ dutyCycle, avoidBytes, ...paths[0] }, ...paths.slice(1)];
}

function checkPaths({ paths, role, broadcast }: EndpointOptions): void {
  if (!Array.isArray(paths) || paths.length < 1 || paths.length > 2 || paths.some((path) => !path))
    throw new TypeError("paths must be a list of one or two, such as [{ baud: 57600 }, { baud: 9600 }]");
  if (paths.some(({ paid }) => paid !== undefined && typeof paid !== "boolean"))
    throw new TypeError("paid must be true or false");
  if (paths.length > 1 && (role === "listener" || broadcast))
    throw new TypeError(`${broadcast ? "a broadcast" : "a listener"} takes one path, not two`);
}

export function checkOptions(options: EndpointOptions): void {
  if (!Object.hasOwn(FOREIGN_OPTIONS, options?.role)) {
    throw new TypeError(`role must be "aircraft", "ground" or "listener", not ${String(options?.role)}`);
  }
  if (options.paths !== undefined) checkPaths(options);
  for (const { baud } of pathsOf(options)) requireRange("baud", baud ?? Number.NaN, 300, 12_000_000);
  requireName(options.name);
  for (const name of ["broadcast", "encrypt"] as const) {
    if (options[name] !== undefined && typeof options[name] !== "boolean")
      throw new TypeError(`${name} must be true or false`);
  }
  if (options.encrypt && options.key === undefined) throw new TypeError("encrypt needs a key");
  if (options.key !== undefined) requireBytes("key", options.key, Limit.KeyBytes, Limit.KeyBytes);
  requireInteger("backlogBytes", options.backlogBytes, 1, MAX_BACKLOG_BYTES);
  requireInteger("bootCount", options.bootCount, 0, 2 ** 32 - 1);
  requireRange("airBytesPerSecond", options.airBytesPerSecond, 1, 12_000_000);
  if (options.airBytesPerSecond !== undefined && !options.broadcast)
    throw new TypeError("airBytesPerSecond is only for a broadcast: any other link measures its air");
  requireRange("wdpMaxAgeMs", options.wdpMaxAgeMs, 1, 60_000);
  requireRange("maxFramesPerSecond", options.maxFramesPerSecond, 1, Infinity);
  for (const id of options.resume ?? []) {
    requireInteger("a resumed stream", id.stream ?? Number.NaN, 0, 2 ** 33 - 1);
    requireInteger("a resumed index", id.index ?? Number.NaN, 0, 2 ** 48 - 1);
  }
  for (const name of ["random", "onWdp", "onGdp", "onLoss", "onSession"] as const) {
    if (options[name] !== undefined && typeof options[name] !== "function") {
      throw new TypeError(`${name} must be a function`);
    }
  }
  for (const name of FOREIGN_OPTIONS[options.role]) {
    if (options[name]) throw new TypeError(`${name} is not an option of the ${options.role}`);
  }
}
