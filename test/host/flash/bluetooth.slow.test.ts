/** Flashing over Bluetooth on Linux, against a make-believe BlueZ on a bus of the test's own. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { findOnPath } from "../../../hil/board/programs.js";
import { runCli, tempDir, until } from "../../support/cli.js";
import { blankBoard, canFlash } from "./support.js";

const DEVICE = "/org/bluez/hci0/dev_C1_02_03_04_1A_2B";
const uartId = (part) => `6e40000${part}-b5a3-f393-e0a9-e50e24dcca9e`;

async function privateBus() {
  const address = `unix:path=${join(tempDir(), "bus")}`;
  const daemon = spawn("dbus-daemon", ["--session", "--nofork", "--print-address", `--address=${address}`]);
  onTestFinished(() => void daemon.kill());
  await once(daemon.stdout, "data");
  return address;
}

/** One board is in range, and its UART service leads to `port`. Returns the calls that were made. */
async function serveBlueZ(busAddress, port) {
  const dbus = createRequire(import.meta.url)("dbus-next");
  const bus = dbus.sessionBus({ busAddress });
  const socket = connect(Number(new URL(port).port), "127.0.0.1").setNoDelay();
  onTestFinished(() => void [bus.disconnect(), socket.destroy()]);
  const calls = new Set();
  const serve = (path, name, properties, methods = {}) => {
    class Part extends dbus.interface.Interface {}
    const each = (members, map) =>
      Object.fromEntries(Object.entries(members).map(([key, value]) => [key, map(value, key)]));
    const run =
      ([, action], key) =>
      (...values) =>
        void [calls.add(key), action?.(...values)];
    Object.assign(
      Part.prototype,
      each(properties, ([, value]) => value),
      each(methods, run),
    );
    Part.configureMembers({
      properties: each(properties, ([signature]) => ({ signature })),
      methods: each(methods, ([inSignature]) => ({ inSignature })),
    });
    const part = new Part(`org.bluez.${name}1`);
    bus.export(path, part);
    return part;
  };
  serve("/org/bluez", "AgentManager", {});
  // It never says that it scans, so stopping the scan fails, as when another program has stopped it.
  serve(
    "/org/bluez/hci0",
    "Adapter",
    { Discovering: ["b", false] },
    { SetDiscoveryFilter: ["a{sv}"], StartDiscovery: [""] },
  );
  serve(
    DEVICE,
    "Device",
    { UUIDs: ["as", [uartId(1)]], Alias: ["s", "Puck.js 1a2b"], ServicesResolved: ["b", true] },
    { Connect: [""], Disconnect: [""] },
  );
  serve(`${DEVICE}/service1`, "GattService", { UUID: ["s", uartId(1)] });
  serve(
    `${DEVICE}/service1/char2`,
    "GattCharacteristic",
    { UUID: ["s", uartId(2)] },
    { WriteValue: ["aya{sv}", (bytes) => socket.write(bytes)] },
  );
  const output = serve(
    `${DEVICE}/service1/char3`,
    "GattCharacteristic",
    { UUID: ["s", uartId(3)], Notifying: ["b", false], Value: ["ay", Buffer.alloc(0)] },
    { StartNotify: [""] },
  );
  socket.on("data", (Value) => dbus.interface.Interface.emitPropertiesChanged(output, { Value }));
  await bus.requestName("org.bluez");
  return calls;
}

it.skipIf(!canFlash || process.platform !== "linux" || !findOnPath("dbus-daemon"))(
  "flash finds the only board in range by its name, stores the app and hangs up while the app prints",
  async () => {
    const [board, address, cwd] = [await blankBoard(), await privateBus(), tempDir()];
    const calls = await serveBlueZ(address, board.port);
    writeFileSync(join(cwd, "app.ts"), "global.answer = 42; setInterval(() => print(answer), 5);");
    const flashed = await runCli(
      ["flash", "--port", "puck.js 1A2B", "--radio-path", board.boardRadio, "--no-type-check"],
      { cwd, env: { DBUS_SYSTEM_BUS_ADDRESS: address } },
    );
    expect(flashed).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("100%"),
      stdout: expect.stringContaining("starts at power-on"),
    });
    await until(() => calls.has("Disconnect"));
    await board.powerCycle();
    expect(await board.evaluate("answer")).toBe(42);
  },
);
