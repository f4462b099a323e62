import { afterEach, expect, it, vi } from "vitest";
import { pinConsole } from "../../firmware/console.js";

afterEach(() => {
  vi.unstubAllGlobals();
  vi.unstubAllEnvs();
});

/** Where the console is at boot comes from jsiGetPreferredConsoleDevice and each board's file. */
it.each([
  ["PICO_R1_3", "USB Serial1", "Serial1", "USB"],
  ["PICO_R1_3", "USB Serial1", "USB", "USB"],
  ["PUCKJS", "Bluetooth Serial1", "Serial1", "Bluetooth"],
  ["PIXLJS", "Bluetooth Terminal Serial1", "Terminal", "Bluetooth"],
  ["PIXLJS", "Bluetooth Terminal Serial1", "Serial1", "Bluetooth"],
  ["JOLTJS", "USB Bluetooth Serial1", "USB", "left free"],
  ["JOLTJS", "USB Bluetooth Serial1", "Bluetooth", "left free"],
  ["ESP32", "Bluetooth Serial1 Serial3", "Serial1", "Serial1"],
])("on %s with %s, a console on %s ends on: %s", (board, devices, current, expected) => {
  let forced = "left free";
  for (const name of devices.split(" ")) vi.stubGlobal(name, { name });
  vi.stubEnv("BOARD", board);
  vi.stubGlobal("E", {
    getConsole: () => current,
    setConsole(device, { force }) {
      if (force) forced = device.name;
    },
  });
  pinConsole(globalThis[devices.split(" ").at(-1)]);
  expect(forced).toBe(expected);
});
