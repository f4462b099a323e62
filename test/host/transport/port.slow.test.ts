import { once } from "node:events";
import { chmodSync, realpathSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { hasSocat, openPtyPair } from "../../../hil/board/pty.js";
import { closePort, openPort, openSerial } from "../../../host/transport/port.js";
import { ReopeningTransport } from "../../../host/transport/reopening.js";
import { tempDir, until } from "../../support/cli.js";

const BAUD = 57_600;
const NOBODY = 65_534;
const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, value) => value));

async function plugIn(paths?) {
  const pair = await openPtyPair(paths);
  onTestFinished(() => pair.close());
  return pair;
}

async function watch(options) {
  const transport = await ReopeningTransport.open({ baud: BAUD, ...options });
  const seen = { bytes: [], problems: [] };
  transport.start({
    onData: (bytes) => seen.bytes.push(...bytes),
    onChange: () => seen.problems.push(transport.problem),
  });
  onTestFinished(() => transport.close());
  return { transport, seen };
}

describe("a port that cannot be opened", () => {
  it("is named as missing, or as no port at all", async () => {
    const path = join(tempDir(), "ttyUSB9");
    await expect(openPort(path, BAUD)).rejects.toThrow(/ttyUSB9 does not exist; plug the radio in/);
    writeFileSync(path, "");
    await expect(openPort(path, BAUD)).rejects.toThrow(/ttyUSB9 is not a serial port/);
  });

  it.each(["tcp://localhost", "tcp://:2000", "udp://localhost:2000", ""])(
    'is not waited for when its address, "%s", can never work',
    async (port) => {
      await expect(ReopeningTransport.open({ port, baud: BAUD, wait: true })).rejects.toThrow(
        /tcp:\/\/\S+:\w+$/,
      );
    },
  );
});

describe.skipIf(!hasSocat())("a serial port (needs socat)", () => {
  it("is named as busy while another program has it, and is free afterwards", async () => {
    const { a } = await plugIn();
    const first = await openPort(a, BAUD);
    await expect(openPort(a, BAUD)).rejects.toThrow(/is busy; close the other program/);
    await once(first.destroy(), "close");
    (await openPort(a, BAUD)).destroy();
  });

  it("gives every byte in order on a fast line, where reads are gathered, and again after a silence", async () => {
    const { a, b } = await plugIn();
    const [{ seen }, far] = [await watch({ port: a, baud: 921_600 }), await openPort(b, 921_600)];
    onTestFinished(() => closePort(far));
    const burst = Buffer.concat(Array(100).fill(EVERY_BYTE));
    for (const bursts of [1, 2]) {
      far.write(burst);
      await until(() => seen.bytes.length === bursts * burst.length);
      await sleep(50);
    }
    expect(Buffer.from(seen.bytes).equals(Buffer.concat([burst, burst]))).toBe(true);
  });

  it("is named as forbidden without permission", async () => {
    const { a } = await plugIn();
    (await openPort(a, BAUD)).destroy();
    chmodSync(dirname(a), 0o755);
    chmodSync(realpathSync(a), 0);
    const isRoot = process.geteuid() === 0;
    if (isRoot) process.seteuid(NOBODY);
    try {
      await expect(openPort(a, BAUD)).rejects.toThrow(/no permission to open port .*dialout/);
    } finally {
      if (isRoot) process.seteuid(0);
    }
  });

  it("is noticed when pulled while idle, and resumes when it returns after many failed opens", async () => {
    const folder = tempDir();
    const paths = { a: join(folder, "radio"), b: join(folder, "air") };
    const pair = await plugIn(paths);
    const { transport, seen } = await watch({ port: paths.a });
    await pair.close();
    await until(() => /does not exist/.test(transport.problem));
    transport.write(Buffer.from("stale"));
    await new Promise((resolve) => setTimeout(resolve, 1500));

    await plugIn(paths);
    await until(() => transport.problem === undefined);
    const far = await watch({ port: paths.b });
    transport.write(EVERY_BYTE);
    far.transport.write(EVERY_BYTE);
    await until(() => seen.bytes.length >= 256 && far.seen.bytes.length >= 256);
    expect([seen.bytes, far.seen.bytes]).toEqual([[...EVERY_BYTE], [...EVERY_BYTE]]);
    expect(seen.problems[0]).toMatch(/was unplugged/);
  });
});

describe("a serial port on Windows", () => {
  /** `serialport`'s binding as its source has it there: no poller, and a prefix put before the name. */
  function windows({ modemLines = true, failure = "" } = {}) {
    const device = { plugged: true, checks: 0, written: [], deliver(_text) {} };
    const port = {
      read: (buffer) =>
        new Promise((resolve) =>
          Object.assign(device, { deliver: (text) => resolve({ bytesRead: buffer.write(text) }) }),
        ),
      write: async (bytes) => void device.written.push(`${bytes}`),
      close: async () => {},
      async get() {
        device.checks++;
        if (!device.plugged || !modemLines)
          throw new Error("Getting control settings on COM port (GetCommModemStatus): Access denied");
      },
    };
    async function open({ path }) {
      if (failure || !/^COM\d+$/i.test(path)) throw new Error(failure || `Opening ${path}: File not found`);
      return port;
    }
    return { device, system: { platform: "win32", binding: { open } } };
  }

  it.each(["COM3", "com12", "COM3:", "\\\\.\\COM12", "//./COM12"])(
    "opens as %s, and carries bytes both ways",
    async (name) => {
      const { device, system } = windows();
      const port = await openSerial(name, BAUD, system);
      const arrived = once(port, "data");
      port.write("up");
      await until(() => device.written.length > 0 && port.readableFlowing);
      await new Promise(setImmediate);
      device.deliver("down");
      expect([device.written, `${await arrived}`]).toEqual([["up"], "down"]);
      await closePort(port);
    },
  );

  it("is noticed when pulled, and is not taken for pulled if its driver has no modem lines", async () => {
    const [usual, plain] = [windows(), windows({ modemLines: false })];
    const [pulled, kept] = await Promise.all(
      [usual, plain].map(({ system }) => openSerial("COM3", BAUD, system)),
    );
    pulled.on("error", () => {});
    usual.device.plugged = false;
    await until(() => pulled.closed && plain.device.checks > 1);
    expect(kept.destroyed).toBe(false);
    await closePort(kept);
  });

  it.each([
    ["Opening COM3: File not found", /does not exist/],
    ["Opening COM3: Access denied", /is busy/],
    ["Open (GetCommState): Unknown error code 1", /is not a serial port/],
  ])("explains %s", async (failure, message) => {
    await expect(openSerial("COM3", BAUD, windows({ failure }).system)).rejects.toThrow(message);
  });
});

describe("a TCP serial server", () => {
  it("is named when it hangs up, and connected to again", async () => {
    const sockets = [];
    const server = createServer((socket) => sockets.push(socket.on("error", () => {}))).listen(
      0,
      "127.0.0.1",
    );
    await once(server, "listening");
    const port = `tcp://127.0.0.1:${server.address().port}`;
    const { transport, seen } = await watch({ port });
    (await until(() => sockets[0])).end("a");
    (await until(() => sockets[1])).write("b");
    await until(() => seen.bytes.length === 2);
    expect(Buffer.from(seen.bytes).toString()).toBe("ab");
    expect(seen.problems).toEqual([expect.stringMatching(/closed/), undefined]);

    server.close();
    sockets[1].destroy();
    await until(() => /cannot connect to .*: connection refused/.test(transport.problem));
  });
});
