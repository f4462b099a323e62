/** What a pilot reads, in plain units. Each comes from one MAVLink message, and so goes stale when that one does. */

import type { FieldInfo, MessageInfo } from "../../shared/messages/catalog.js";
import type { Scalar, Values } from "../entries/entry.js";
import { decodedMessage, dialect } from "./dialect.js";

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

interface Instrument {
  message: MessageInfo;
  read(values: Values): Values;
}

function instrument(name: string, source: string, gauges: Gauge[]): [string, Instrument] {
  const message = { ...decodedMessage(name, gauges, "instrument"), description: `From ${source}` };
  const read = (values: Values): Values =>
    Object.fromEntries(gauges.map(([field, valueIn]) => [field.name, valueIn(values)]));
  return [source, { message, read }];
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

const speeds = ["groundspeed", "airspeed", "climb"].map((name) => gauge(name, "m/s", name, 1));
const angles = ["roll", "pitch", "yaw"].map((name) => gauge(name, "deg", name, 1, 180 / Math.PI));

/** By the MAVLink message that each reads. */
export const INSTRUMENTS = new Map([
  instrument("vehicle_mode", "HEARTBEAT", [
    text("mode", modeOf),
    [{ name: "armed", type: "bool" }, (values) => (Number(values.base_mode) & ARMED) > 0],
  ]),
  instrument("vehicle_height", "GLOBAL_POSITION_INT", [gauge("above_home", "m", "relative_alt", 1, 1e-3)]),
  instrument("vehicle_battery", "SYS_STATUS", [
    gauge("voltage", "V", "voltage_battery", 2, 1e-3, 0xffff),
    gauge("current", "A", "current_battery", 1, 1e-2, -1),
    gauge("remaining", "%", "battery_remaining", 0, 1, -1),
  ]),
  instrument("vehicle_speed", "VFR_HUD", speeds),
  instrument("vehicle_gps", "GPS_RAW_INT", [
    text("fix", (values) => `${values.fix_type}`.replace("GPS_FIX_TYPE_", "").replace("_", " ")),
    gauge("satellites", "", "satellites_visible", 0, 1, 0xff),
  ]),
  instrument("vehicle_attitude", "ATTITUDE", angles),
]);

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
