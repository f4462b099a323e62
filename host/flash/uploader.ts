/**
 * The child process that holds the `espruino` package. Loading that package turns off TLS checks, makes
 * globals and logs all that it sends, keys included, so it gets a process of its own with no output.
 * It also waits for ever in places, so every timeout is the parent's.
 */
import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import { errorText } from "../errors.js";
import { openPort } from "../transport/port.js";

export type UploaderRequest =
  | { kind: "open"; port: string; baud: number }
  /** Replaces any evaluation that is still unanswered. */
  | { kind: "evaluate"; expression: string }
  | { kind: "type"; text: string };

export type UploaderEvent =
  | { kind: "opened" }
  | { kind: "answer"; json: string }
  /** All that the board prints, one character a byte. */
  | { kind: "output"; text: string }
  | { kind: "failed"; reason: string };

interface FoundPort {
  path: string;
  description?: string;
}

/** One of the package's ways to reach a board. */
interface Device {
  name: string;
  getPorts(found: (ports: FoundPort[], complete: boolean) => void): void;
  open(
    path: string,
    opened: (info: string) => void,
    received: (data: ArrayBuffer) => void,
    closed: () => void,
  ): void;
  write(data: string, written: () => void): void;
  close(): void;
}

/** The part of the package that is used here; it ships no types. */
declare const Espruino: {
  Config: Record<string, unknown>;
  addProcessor(event: "getURL", handler: (request: object, done: (answer: object) => void) => void): void;
  Core: {
    Serial: {
      devices: Device[];
      connection: { on(event: "data", listener: (text: string) => void): void };
      getPorts(found: (ports?: FoundPort[]) => void): void;
      close(): void;
      open(path: string, opened: (info: unknown) => void, closed: () => void): void;
      setSlowWrite(slow: boolean, force: boolean): void;
      startListening(listener: () => void): void;
      write(text: string, showStatus: boolean): void;
    };
    Utils: {
      getEspruinoPrompt(ready: () => void): void;
      executeExpression(
        expression: string,
        done: (json?: string) => void,
        options: { minTimeout: number },
      ): void;
    };
  };
};

/** An address, or the name that a board advertises, such as "Puck.js 1a2b": macOS hides addresses. */
const BLUETOOTH_BOARD = /^(([0-9a-f]{2}:){5}[0-9a-f]{2}|(\w+\.js|MDBT42Q|Espruino) [0-9a-f]{4})$/i;
const NEVER_SECONDS = 86_400;
const SCANS = 12;
const SCAN_MS = 500;
const HANG_UP_MS = 1500;

let hangUp: (() => void) | undefined;

/** Without a callback, a line that the board prints after the parent has gone would end this process before it hangs up. */
function tell(event: UploaderEvent): void {
  process.send?.(event, () => {});
}

function loadOffline(): void {
  createRequire(import.meta.url)("espruino").init(() => {});
  Espruino.addProcessor("getURL", (request, done) => done({ ...request, data: "" }));
  Object.assign(Espruino.Config, {
    // The flasher asks the board who it is by itself, and goes on asking while the board boots.
    ENV_ON_CONNECT: false,
    // Every write to Storage is answered, so it needs no blind delay.
    STORAGE_UPLOAD_METHOD: 1,
    SERIAL_IGNORE: "",
  });
  // The original sends Ctrl-C to a board that is slow to prompt, which would break a write to Storage.
  Espruino.Core.Utils.getEspruinoPrompt = (ready) => ready();
}

/** The package opens only ports that it lists itself, and hides why one failed; ours do neither. */
async function wiredDevice(path: string, baud: number): Promise<Device> {
  const port = await openPort(path, baud);
  port.on("error", () => port.destroy());
  return {
    name: "Kiteline port",
    getPorts: (found) => found([{ path }], true),
    open(_path, opened, received, closed): void {
      port.on("data", (bytes: Buffer) => received(Uint8Array.from(bytes).buffer));
      port.on("close", closed);
      opened("open");
    },
    write: (data, written) => port.write(Buffer.from(data, "latin1"), () => written()),
    close: () => port.destroy(),
  };
}

/** BlueZ's driver on Linux, where noble's needs root and a compiler; elsewhere noble's. */
function bluetoothDevices(all: Device[]): Device[] {
  if (process.platform !== "linux") return all.filter(({ name }) => /noble/i.test(name));
  // This driver adds the last board to its list only after it has handed the list over.
  return all
    .filter(({ name }) => /node-ble/i.test(name))
    .map((device) => ({
      ...device,
      getPorts: (found) => device.getPorts((ports, complete) => setTimeout(found, SCAN_MS, ports, complete)),
    }));
}

/** The package's name for a Bluetooth board: on Linux its address in capitals, and on macOS a UUID. */
async function scanFor(board: string): Promise<string | undefined> {
  for (let scans = 0; scans < SCANS; scans++) {
    const ports = await new Promise<FoundPort[] | undefined>((found) => Espruino.Core.Serial.getPorts(found));
    const isIt = (name = ""): boolean => name.toLowerCase() === board.toLowerCase();
    const match = ports?.find(({ path, description }) => isIt(path) || isIt(description));
    if (match) return match.path;
    await sleep(SCAN_MS);
  }
  return undefined;
}

async function open(port: string, baud: number): Promise<void> {
  const wired = BLUETOOTH_BOARD.test(port) ? undefined : await wiredDevice(port, baud);
  loadOffline();
  const { Serial } = Espruino.Core;
  // Of the package's own devices, some scan for Bluetooth and some connect to relays.
  const devices = wired ? [wired] : bluetoothDevices(Serial.devices);
  Serial.devices.splice(0, Serial.devices.length, ...devices);
  Serial.connection.on("data", (text) => tell({ kind: "output", text }));
  const reason = `no Bluetooth board answers as ${port}; check that Bluetooth is on, and that no other program is scanning or connected to the board`;
  const path = wired ? port : await scanFor(port);
  if (path === undefined) throw new Error(reason);
  // BlueZ keeps a connection that its owner did not close, and the board then takes no other.
  if (!wired) hangUp = () => Serial.close();
  Serial.open(
    path,
    (info) => {
      Serial.setSlowWrite(false, true);
      tell(info ? { kind: "opened" } : { kind: "failed", reason });
    },
    () => tell({ kind: "failed", reason: "the connection was lost; check the cable" }),
  );
}

async function serve(request: UploaderRequest): Promise<void> {
  if (request.kind === "open") return open(request.port, request.baud);
  const { Serial, Utils } = Espruino.Core;
  if (request.kind === "type") return Serial.write(request.text, false);
  Serial.startListening(() => {});
  Utils.executeExpression(request.expression, (json = "") => tell({ kind: "answer", json }), {
    minTimeout: NEVER_SECONDS,
  });
}

process.on("message", (request: UploaderRequest) => {
  serve(request).catch((error) => tell({ kind: "failed", reason: errorText(error) }));
});
// The package leaves some failures unhandled, such as that of stopping a scan. None is a reason to cut an upload.
process.on("unhandledRejection", () => {});
process.on("disconnect", () => {
  setTimeout(process.exit, hangUp ? HANG_UP_MS : 0);
  hangUp?.();
});
// Ctrl-C reaches this process too. It ends when its parent does, and so still hangs up.
process.on("SIGINT", () => {});
