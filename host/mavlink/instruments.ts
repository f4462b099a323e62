/** What a pilot reads, in plain units. Each comes from one MAVLink message, and so goes stale when that one does. */

import type { FieldInfo } from "../../shared/messages/catalog.js";
import type { Scalar, Values } from "../entries/entry.js";
import { dialect } from "./dialect.js";

const ARMED = 128;
const HAS_CUSTOM_MODE = 1;
/** By the third and fourth bytes of `custom_mode`. */
const PX4_MODES = ["", "MANUAL", "ALTITUDE", "POSITION", "AUTO", "ACRO", "OFFBOARD", "STABILIZED"];
const PX4_AUTO_MODES = [
  "",
  "READY",
  "TAKEOFF",
  "HOLD",
  "MISSION",
  "RETURN",
  "LAND",
  "",
  "FOLLOW",
  "PRECISION_LAND",
];
const ARDUPILOT_MODES: [enumName: string, type: RegExp][] = [
  ["PLANE_MODE", /FIXED_WING|VTOL/],
  ["ROVER_MODE", /ROVER|BOAT/],
  ["SUB_MODE", /SUBMARINE/],
  ["COPTER_MODE", /ROTOR|COPTER|COAXIAL/],
];

type Gauge = [FieldInfo, (values: Values) => Scalar];

export interface Instrument {
  name: string;
  /** The MAVLink message that it reads. */
  source: string;
  gauges: Gauge[];
}

/** `size` is what one of the source's units is worth, and `unknown` what it sends for no value. */
function gauge(
  name: string,
  unit: string,
  from: string,
  decimals: number,
  size = 1,
  unknown?: number,
): Gauge {
  return [
    { name, type: "i32", unit, scale: 1 / 10 ** decimals, min: -1e6, max: 1e6, nullable: true },
    ({ [from]: value }) =>
      typeof value !== "number" || value === unknown
        ? null
        : Math.round(value * size * 10 ** decimals) / 10 ** decimals + 0,
  ];
}

function text(name: string, read: (values: Values) => string): Gauge {
  return [{ name, type: "string", maxBytes: 32 }, read];
}

export const INSTRUMENTS: Instrument[] = [
  {
    name: "vehicle_mode",
    source: "HEARTBEAT",
    gauges: [
      text("mode", modeOf),
      [{ name: "armed", type: "bool" }, (values) => (Number(values.base_mode) & ARMED) > 0],
    ],
  },
  {
    name: "vehicle_height",
    source: "GLOBAL_POSITION_INT",
    gauges: [gauge("above_home", "m", "relative_alt", 1, 1e-3)],
  },
  {
    name: "vehicle_battery",
    source: "SYS_STATUS",
    gauges: [
      gauge("voltage", "V", "voltage_battery", 2, 1e-3, 0xffff),
      gauge("current", "A", "current_battery", 1, 1e-2, -1),
      gauge("remaining", "%", "battery_remaining", 0, 1, -1),
    ],
  },
  {
    name: "vehicle_speed",
    source: "VFR_HUD",
    gauges: ["groundspeed", "airspeed", "climb"].map((name) => gauge(name, "m/s", name, 1)),
  },
  {
    name: "vehicle_gps",
    source: "GPS_RAW_INT",
    gauges: [
      text("fix", (values) => `${values.fix_type}`.replace("GPS_FIX_TYPE_", "").replace("_", " ")),
      gauge("satellites", "", "satellites_visible", 0, 1, 0xff),
    ],
  },
  {
    name: "vehicle_attitude",
    source: "ATTITUDE",
    gauges: ["roll", "pitch", "yaw"].map((name) => gauge(name, "deg", name, 1, 180 / Math.PI)),
  },
];

function modeOf({ autopilot, type, base_mode, custom_mode }: Values): string {
  const mode = Number(custom_mode);
  let name: string | undefined;
  if (!(Number(base_mode) & HAS_CUSTOM_MODE)) return "unknown";
  if (autopilot === "MAV_AUTOPILOT_PX4") {
    const main = PX4_MODES[(mode >> 16) & 0xff];
    name = (main === "AUTO" && PX4_AUTO_MODES[mode >>> 24]) || main;
  } else if (autopilot === "MAV_AUTOPILOT_ARDUPILOTMEGA") {
    const [enumName = ""] = ARDUPILOT_MODES.find(([, pattern]) => pattern.test(`${type}`)) ?? [];
    name = dialect().enums.get(enumName)?.get(mode)?.replace(`${enumName}_`, "");
  }
  return name || `mode ${mode}`;
}
