import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { likelyPorts } from "../../../host/flash/ports.js";
import { listSysfsPorts } from "../../../host/flash/sysfs-ports.js";
import { tempDir } from "../../support/cli.js";

const PORTS = [
  { path: "/dev/ttyS0" },
  { path: "/dev/ttyUSB10", vendorId: "0403", productId: "6015" },
  { path: "/dev/ttyUSB2", vendorId: "0403", productId: "6001" },
  { path: "/dev/ttyACM1", vendorId: "1234", productId: "5678", manufacturer: "Acme" },
  { path: "COM7", vendorId: "10C4", productId: "EA60" },
  { path: "/dev/ttyACM0", vendorId: "0483", productId: "5740" },
];

it("lists boards, then radios, then the rest, and ports that are not USB only when asked", () => {
  expect(likelyPorts(PORTS, false).map(({ path, likely }) => [path, likely])).toEqual([
    ["/dev/ttyACM0", "board"],
    ["COM7", "board or radio"],
    ["/dev/ttyUSB2", "radio"],
    ["/dev/ttyUSB10", "radio"],
    ["/dev/ttyACM1", "unknown"],
  ]);
  expect(likelyPorts(PORTS, true).at(-1)).toMatchObject({ path: "/dev/ttyS0", likely: "unknown" });
});

it("finds a port's USB identity in sysfs, and passes over virtual terminals", () => {
  const root = tempDir();
  for (const folder of ["tty/ttyUSB0", "tty/tty1", "usb/1-2/1-2.0/ttyUSB0"]) {
    mkdirSync(join(root, folder), { recursive: true });
  }
  symlinkSync(join(root, "usb/1-2/1-2.0/ttyUSB0"), join(root, "tty/ttyUSB0/device"));
  writeFileSync(join(root, "usb/1-2/idVendor"), "0403\n");
  writeFileSync(join(root, "usb/1-2/idProduct"), "6015\n");
  expect(listSysfsPorts(join(root, "tty"))).toEqual([
    { path: "/dev/ttyUSB0", vendorId: "0403", productId: "6015" },
  ]);
});
