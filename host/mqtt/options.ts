/** The flags that name a broker, and the files that they lead to. This does not load the MQTT library. */

import { X509Certificate } from "node:crypto";
import { createReadStream } from "node:fs";
import { unescape as percentDecoded } from "node:querystring";
import { buffer } from "node:stream/consumers";
import type { Command } from "commander";
import { errorText } from "../errors.js";
import { decodeText } from "../text.js";

const PASSWORD_VARIABLE = "KITELINE_MQTT_PASSWORD";
const PORTS: Record<string, number | undefined> = { "mqtt:": 1883, "mqtts:": 8883 };
const MAX_FILE_BYTES = 1024 * 1024;

export interface BrokerOptions {
  mqtt?: string;
  mqttCa?: string;
  mqttPasswordFile?: string;
  /** What this station or fleet is called at the broker. */
  mqttName?: string;
}

export interface PublishOptions extends BrokerOptions {
  mqttCommands?: boolean;
}

export interface Broker {
  /** The address without the user, for messages. */
  label: string;
  host: string;
  port: number;
  secure: boolean;
  ca?: string;
  username?: string;
  password?: string;
}

export function addBrokerOptions(command: Command, what: string): Command {
  // No parser here: commander would repeat a refused address, and any password in it.
  return command
    .option("--mqtt <url>", `${what}: mqtt://[user@]host[:port], or mqtts://`)
    .option("--mqtt-password-file <file>", `the broker's password (or set ${PASSWORD_VARIABLE})`)
    .option("--mqtt-ca <file>", "the certificate authority of an mqtts:// broker (default: Node's list)")
    .option(
      "--mqtt-name <name>",
      "what the broker knows this program as (default: from the computer's name)",
    );
}

export function addPublishOptions(command: Command): Command {
  return addBrokerOptions(command, "publish the flight to this MQTT broker").option(
    "--mqtt-commands",
    "let the broker's clients command the aircraft",
  );
}

/** Undefined without `--mqtt`. Throws, naming the cause and never the password. */
export async function readBroker(options: PublishOptions): Promise<Broker | undefined> {
  const { mqtt, mqttCa, mqttPasswordFile, mqttName, mqttCommands } = options;
  if (mqtt === undefined) {
    if ([mqttCa, mqttPasswordFile, mqttName, mqttCommands].some((given) => given !== undefined))
      throw new Error("the --mqtt-… flags need a broker; name it with --mqtt");
    return undefined;
  }
  const url = URL.canParse(mqtt) ? new URL(mqtt) : undefined;
  const defaultPort = url && PORTS[url.protocol];
  const hasMore = url && (url.pathname.length > 1 || url.search || url.hash);
  if (!url?.hostname || !defaultPort || url.port === "0" || hasMore) {
    throw new Error("--mqtt needs an address such as mqtt://broker.local:1883 or mqtts://user@broker.local");
  }
  if (url.password) {
    throw new Error(
      `--mqtt must not hold a password, which others could see; use --mqtt-password-file or ${PASSWORD_VARIABLE}`,
    );
  }
  if (mqttName !== undefined && !/^[A-Za-z0-9][\w.-]{0,47}$/.test(mqttName)) {
    throw new Error("--mqtt-name takes up to 48 letters, digits, dots, dashes and underscores");
  }
  const secure = url.protocol === "mqtts:";
  if (mqttCa !== undefined && !secure) throw new Error("--mqtt-ca needs an mqtts:// address");
  const password =
    mqttPasswordFile === undefined
      ? process.env[PASSWORD_VARIABLE] || undefined
      : await readPassword(mqttPasswordFile);
  if (password !== undefined && !url.username)
    throw new Error("a password needs a user, as in --mqtt mqtt://user@host");
  const port = Number(url.port || defaultPort);
  return {
    label: `${url.protocol}//${url.hostname}:${port}`,
    host: url.hostname.replace(/^\[|\]$/g, ""),
    ...{ port, secure, password },
    ca: mqttCa === undefined ? undefined : await readAuthority(mqttCa),
    username: percentDecoded(url.username) || undefined,
  };
}

async function readPassword(path: string): Promise<string> {
  const bytes = await readSmallFile(path, "password");
  try {
    const lines = decodeText(bytes)
      .split("\n")
      .filter((line) => line.trim());
    if (lines.length === 1) return lines[0];
  } catch {
    // The decoder's message could quote the password.
  }
  throw new Error(`the password file ${path} must hold the password alone, on one line of UTF-8 or UTF-16`);
}

/** PEM, with any number of certificates, or one in DER, as Windows exports it. */
async function readAuthority(path: string): Promise<string> {
  const bytes = await readSmallFile(path, "CA");
  try {
    const isDer = bytes[0] === 0x30 && bytes[1] === 0x82;
    const blocks = isDer
      ? [bytes]
      : (decodeText(bytes).match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [""]);
    return blocks.map((block) => new X509Certificate(block).toString()).join("");
  } catch {
    throw new Error(
      `the CA file ${path} holds no certificate that can be read; give the authority's .crt or .pem file`,
    );
  }
}

async function readSmallFile(path: string, what: string): Promise<Uint8Array> {
  try {
    const bytes = await buffer(createReadStream(path, { end: MAX_FILE_BYTES }));
    if (bytes.length > MAX_FILE_BYTES) throw new Error("it is over 1 MB");
    return bytes;
  } catch (error) {
    throw new Error(`cannot read the ${what} file ${path}: ${errorText(error)}; check the path`);
  }
}
