/** Guesses what is behind each serial port from its USB identity. */

import { listSysfsPorts, type PortInfo } from "./sysfs-ports.js";

export interface LikelyPort {
  path: string;
  /** A bare USB-to-UART chip can have either behind it. */
  likely: "board" | "radio" | "board or radio" | "unknown";
  description: string;
  /** vendor:product, in hexadecimal. */
  usbId?: string;
}

const KNOWN_USB_IDS: readonly [RegExp, LikelyPort["likely"], string][] = [
  [/^0483:5740$/, "board", "STM32 USB port, as on the Espruino Pico, WiFi and Original"],
  [/^2e8a:/, "board", "Raspberry Pi Pico"],
  [/^303a:/, "board", "Espressif USB port"],
  [/^0403:/, "radio", "FTDI adapter, as in many SiK radios and XBee carriers"],
  [/^10c4:ea60$/, "board or radio", "CP210x adapter, as on ESP32 boards and in SiK radios"],
  [/^1a86:/, "board or radio", "CH340 or CH9102 adapter, as on ESP32 boards and USB-to-UART cables"],
  [/^067b:/, "radio", "PL2303 USB-to-UART cable"],
];

const ORDER: readonly LikelyPort["likely"][] = ["board", "board or radio", "radio", "unknown"];

/** Boards first, then radios. Ports that are not USB, of which a PC has dozens, come only with `all`. */
export function likelyPorts(ports: readonly PortInfo[], all: boolean): LikelyPort[] {
  return ports
    .filter((port) => all || port.vendorId !== undefined)
    .map(({ path, manufacturer, vendorId, productId }): LikelyPort => {
      const usbId = vendorId && `${vendorId}:${productId}`.toLowerCase();
      const [, likely = "unknown", description = manufacturer ?? ""] =
        KNOWN_USB_IDS.find(([id]) => id.test(usbId ?? "")) ?? [];
      return { path, likely, description, usbId };
    })
    .sort(
      (a, b) =>
        ORDER.indexOf(a.likely) - ORDER.indexOf(b.likely) ||
        a.path.localeCompare(b.path, "en", { numeric: true }),
    );
}

export async function listPorts(): Promise<PortInfo[]> {
  const { SerialPort } = await import("serialport");
  try {
    return await SerialPort.list();
  } catch (error) {
    if (process.platform !== "linux") throw error;
    // `serialport` asks udevadm, which containers and small systems lack.
    return listSysfsPorts();
  }
}
