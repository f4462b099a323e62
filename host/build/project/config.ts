/** kiteline.json: what `build` and `flash` would otherwise need as options every time. */
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { z } from "zod";
import { MAX_BAUD, MIN_BAUD } from "../settings.js";
import { readSourceFile } from "../source-file.js";
import { CONFIG_FILE } from "./files.js";

const text = z.string().trim().min(1).optional();
const baud = z.int().min(MIN_BAUD).max(MAX_BAUD);
const dutyCycle = z.strictObject({
  share: z.number(),
  airBytesPerSecond: z.number(),
  packetBytes: z.int().optional(),
  packetOverheadBytes: z.number().optional(),
});
const radio = { uart: text, baud, tx: text, rx: text, radioPath: text, dutyCycle: dutyCycle.optional() };
const secondRadio = z.strictObject(radio);
const configSchema = z
  .strictObject({
    entry: text,
    board: text,
    ...radio,
    keyFile: text,
    encrypt: z.boolean(),
    name: z.string(),
    broadcast: z.boolean(),
    airBytesPerSecond: z.number().min(1),
    secondRadio,
    kernels: z.boolean(),
    updates: z.boolean(),
  })
  .partial();

export type ProjectConfig = z.infer<typeof configSchema>;

/** A folder's settings. It need have none. */
export function configIn(folder: string): ProjectConfig {
  const path = join(folder, CONFIG_FILE);
  return existsSync(path) ? readConfig(path) : {};
}

/** Reads a config file, by default the working folder's, with its paths made absolute. */
export function readConfig(path?: string): ProjectConfig {
  if (path === undefined) return configIn(".");
  const result = configSchema.safeParse(parseJson(readSourceFile(path), path));
  if (!result.success) {
    const [issue] = result.error.issues;
    const where = issue.path.length > 0 ? `"${issue.path.join(".")}": ` : "";
    const outer = issue.path[0] === "secondRadio" ? secondRadio : configSchema;
    const known = Object.keys((issue.path.includes("dutyCycle") ? dutyCycle : outer).shape);
    throw new Error(`${path}: ${where}${issue.message}; its settings are ${known.join(", ")}`);
  }
  const config = result.data;
  for (const name of ["entry", "radioPath", "keyFile"] as const)
    if (config[name]) config[name] = resolve(dirname(path), config[name]);
  const second = config.secondRadio;
  if (second?.radioPath) second.radioPath = resolve(dirname(path), second.radioPath);
  return config;
}

function parseJson(json: string, path: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    // The parser's own message quotes the file, which may be a key file named by mistake.
    const offset = /at position (\d+)/.exec((error as Error).message)?.[1];
    const line = offset === undefined ? "" : `:${json.slice(0, Number(offset)).split("\n").length}`;
    throw new Error(
      `${path}${line}: this is not JSON; use straight double quotes, no comments, and no comma after the last setting`,
    );
  }
}
