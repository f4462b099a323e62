import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";

/** As `serialport` describes a port. */
export interface PortInfo {
  path: string;
  manufacturer?: string;
  vendorId?: string;
  productId?: string;
}

/** Linux's serial ports, as its kernel describes them. */
export function listSysfsPorts(ttyFolder = "/sys/class/tty"): PortInfo[] {
  const names = existsSync(ttyFolder) ? readdirSync(ttyFolder) : [];
  return names
    .filter((name) => existsSync(join(ttyFolder, name, "device")))
    .map((name) => ({ path: `/dev/${name}`, ...usbIdentity(realpathSync(join(ttyFolder, name, "device"))) }));
}

/** A port is an interface of a USB device, a folder or two further up. */
function usbIdentity(folder: string): Omit<PortInfo, "path"> {
  const read = (name: string): string | undefined =>
    existsSync(join(folder, name)) ? readFileSync(join(folder, name), "utf8").trim() : undefined;
  const vendorId = read("idVendor");
  if (vendorId) return { vendorId, productId: read("idProduct"), manufacturer: read("manufacturer") };
  return dirname(folder) === folder ? {} : usbIdentity(dirname(folder));
}
