/** kiteline.json: what `build` and `flash` would otherwise need as options every time. */
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { MAX_BAUD, MIN_BAUD } from "../settings.js";
import { readSourceFile } from "../source-file.js";
import { CONFIG_FILE } from "./files.js";

const text = z.string().trim().min(1).optional();
const baud = z.int().min(MIN_BAUD).max(MAX_BAUD);
const radio = {
  uart: text,
  baud: baud.optional(),
  tx: text,
  rx: text,
  radioPath: text,
  dutyCycle: z
    .strictObject({
      share: z.number(),
      airBytesPerSecond: z.number(),
      packetBytes: z.int().optional(),
      packetOverheadBytes: z.number().optional(),
    })
    .optional(),
};
const configSchema = z.strictObject({
  entry: text,
  board: text,
  ...radio,
  keyFile: text,
  encrypt: z.boolean().optional(),
  name: z.string().optional(),
  broadcast: z.boolean().optional(),
  airBytesPerSecond: z.number().min(1).optional(),
  secondRadio: z.strictObject({ ...radio, baud }).optional(),
  kernels: z.boolean().optional(),
  updates: z.boolean().optional(),
});

export type ProjectConfig = z.infer<typeof configSchema>;

/** Reads the config file, with its paths made absolute. Only a file that the user named must exist. */
export function readConfig(namedPath?: string): ProjectConfig {
  const path = namedPath ?? CONFIG_FILE;
  if (namedPath === undefined && !existsSync(path)) return {};
  const result = configSchema.safeParse(parseJson(readSourceFile(path), path));
  if (!result.success) {
    const [issue] = result.error.issues;
    const where = issue.path.length > 0 ? `"${issue.path.join(".")}": ` : "";
    const known = Object.keys(issue.path[0] === "secondRadio" ? radio : configSchema.shape);
    throw new Error(`${path}: ${where}${issue.message}; its settings are ${known.join(", ")}`);
  }
  const config = result.data;
  for (const name of ["entry", "radioPath", "keyFile"] as const) {
    const value = config[name];
    if (value !== undefined) config[name] = resolve(dirname(path), value);
  }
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
