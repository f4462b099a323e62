/** Opens a serial port or a TCP serial server, once. Every failure names its cause and cure. */

import { once } from "node:events";
import { accessSync, constants, type Stats, statSync } from "node:fs";
import { connect } from "node:net";
import type { Duplex } from "node:stream";
import { errorCode, errorText } from "../errors.js";
import { type Binding, SerialStream } from "./serial-stream.js";

const CONNECT_TIMEOUT_MS = 5000;
const KEEP_ALIVE_MS = 5000;
/** The endpoint paces its writes, so more than this waits only in a port that is stuck. */
const MAX_UNSENT_BYTES = 16 * 1024;

/** Emits "close" once, when it is unplugged or destroyed. An unplugged port emits "error" first. */
export interface Port extends Duplex {
  /** Does nothing over TCP. */
  setSignals(signals: { dtr?: boolean; rts?: boolean }): Promise<void>;
}

interface System {
  platform: NodeJS.Platform;
  binding: { open(options: { path: string; baudRate: number }): Promise<Binding> };
}

/** An address that can never open, however often it is tried. */
export class BadAddressError extends Error {}

export function isTcpAddress(address: string): boolean {
  return /^tcp:/i.test(address);
}

/** `address` is a device's path or name, or tcp://host:port. */
export async function openPort(address: string, baud: number): Promise<Port> {
  if (address === "" || (!isTcpAddress(address) && /^[a-z]+:\/\//i.test(address))) {
    throw new BadAddressError(`"${address}" is not a port; give a serial device or tcp://host:port`);
  }
  const port = await (isTcpAddress(address) ? openTcp(address) : openSerial(address, baud));
  // The "close" that follows is all that most callers need.
  return port.on("error", () => {});
}

async function openTcp(address: string): Promise<Port> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.hostname || !Number(url.port)) {
    throw new BadAddressError(`"${address}" needs a host and a port number, as in tcp://192.168.4.1:2000`);
  }
  const socket = connect({
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port),
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: KEEP_ALIVE_MS,
    timeout: CONNECT_TIMEOUT_MS,
  });
  socket.once("timeout", () => socket.destroy(new Error(`no answer in ${CONNECT_TIMEOUT_MS / 1000} s`)));
  await once(socket, "connect").catch((error) => {
    const cause = errorText(error instanceof AggregateError ? error.errors[0] : error);
    throw new Error(`cannot connect to ${address}: ${cause}; check the address and that the server runs`);
  });
  return Object.assign(socket.setTimeout(0), { setSignals: async () => {} });
}

/** `system` is for tests, which put in another system's binding. */
export async function openSerial(path: string, baudRate: number, system?: System): Promise<Port> {
  const { platform, binding } = system ?? {
    platform: process.platform,
    binding: (await import("serialport")).SerialPort.binding,
  };
  try {
    const device = platform === "win32" ? undefined : requireDevice(path);
    // On Windows the binding adds the device prefix itself, and takes no colon.
    const name = device ? path : path.replace(/^[\\/]{2}[.?][\\/]|:$/g, "");
    return new SerialStream(await binding.open({ path: name, baudRate }), path, device, baudRate);
  } catch (error) {
    throw new Error(explainSerialFailure(path, baudRate, error, platform), { cause: error });
  }
}

function requireDevice(path: string): Stats {
  const stats = statSync(path);
  if (!stats.isCharacterDevice()) throw new Error("not a terminal");
  accessSync(path, constants.R_OK | constants.W_OK);
  return stats;
}

/** `serialport` gives no error codes, only each system's own words. */
function explainSerialFailure(path: string, baud: number, error: unknown, platform: NodeJS.Platform): string {
  const text = `${errorCode(error) ?? ""} ${errorText(error)}`;
  if (/ENOENT|ENOTDIR|no such (file|device)|file not found/i.test(text)) {
    return `port ${path} does not exist; plug the radio in, or find its name with "kiteline ports"`;
  }
  // Windows says "Access denied" of a port that is in use.
  if (/cannot lock|busy|access denied/i.test(text)) {
    return `port ${path} is busy; close the other program that has it open`;
  }
  if (/EACCES|EPERM|permission denied|not permitted/i.test(text)) {
    const cure =
      platform === "linux"
        ? 'join the group that owns it (often "sudo usermod -aG dialout $USER") and log in again'
        : "check its owner, and that the system allows the adapter's driver";
    return `no permission to open port ${path}; ${cure}`;
  }
  if (/not a terminal|inappropriate ioctl|GetCommState/i.test(text)) {
    return `${path} is not a serial port; find the radio with "kiteline ports"`;
  }
  return `cannot open port ${path} at ${baud} baud: ${errorText(error)}; check the radio and the baud rate`;
}

/** Never waits: without a port, or with a stuck one, the bytes are lost. */
export function writeOrDrop(port: Duplex | undefined, bytes: Uint8Array): void {
  if (port?.writable && port.writableLength < MAX_UNSENT_BYTES) port.write(bytes);
}

/** Resolves once the port is closed, at once if it already is. */
export async function closePort(port: Duplex): Promise<void> {
  if (!port.closed) await once(port.destroy(), "close").catch(() => {});
}
