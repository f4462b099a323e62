/** The example aircraft: it flies by the sticks, circles when they stop, and reports what it does. */

import { startApp } from "../index.js";
import { messages } from "./aircraft-messages.js";
import { type Demand, RADIANS_PER_DEGREE, stepFlight } from "./flight-model.js";

const STEP_MS = 100;
const STATUS_MS = 500;
const GPS_MS = 500;
const POWER_MS = 1000;
const FAILSAFE_THROTTLE = 0.5;
const FULL_THROTTLE_AMPS = 20;
const BATTERY_AMP_SECONDS = 5 * 3600;
/** A meadow, and the metres in a degree there. */
const HOME_LATITUDE = 50.4983;
const HOME_LONGITUDE = 9.9531;
const METRES_NORTH = 111_240;
const METRES_EAST = 70_950;
const SATELLITES_FOR_FIX = 4;
const SATELLITES_IN_VIEW = 11;

const flight = {
  roll: 0,
  pitch: 0,
  heading: 0,
  altitude: 0,
  airspeed: 0,
  climb: 0,
  north: 0,
  east: 0,
  throttle: 0,
  mode: "disarmed" as (typeof messages.flight.fields.mode.values)[number],
};
let sticks: Demand = { roll: 0, pitch: 0, yaw: 0, throttle: 0 };
let armed = false;
/** True until the first sticks come, too. */
let failsafe = true;
let charge = 1;
let skipped = 0;
let satellites = 0;

const app = startApp(messages, {
  controls: {
    sticks(values) {
      sticks = values;
      failsafe = false;
    },
  },
  commands: {
    arm() {
      if (armed) return "already armed";
      armed = true;
      app.log("info", "Armed");
    },
    disarm() {
      if (flight.altitude > 0) return "still in the air";
      armed = false;
      app.log("info", "Disarmed");
    },
    setParameter(values) {
      parameters[values.name] = values.value;
    },
    ping() {},
    whereIsHome: () => ({
      distance: Math.sqrt(flight.north * flight.north + flight.east * flight.east),
      bearing: Math.atan2(flight.east, flight.north) / RADIANS_PER_DEGREE + 180,
    }),
  },
  onParameter(name, value) {
    parameters[name] = value;
  },
  mayCompact: () => !armed,
  onFailsafe(active) {
    failsafe = active;
    if (armed) app.log(active ? "warning" : "info", active ? "No sticks: circling" : "The sticks are back");
  },
});
const parameters: { -readonly [Name in keyof typeof app.parameters]: number } = Object.assign(
  {},
  app.parameters,
);

/** Without sticks it circles level in the air, and stays put on the ground. */
function demand(): Demand {
  if (failsafe) {
    const airborne = flight.altitude > 0 ? 1 : 0;
    return {
      roll: airborne * parameters.failsafeBank,
      pitch: 0,
      yaw: 0,
      throttle: airborne * FAILSAFE_THROTTLE,
    };
  }
  return {
    roll: sticks.roll * parameters.maxBank,
    pitch: sticks.pitch * parameters.maxPitch,
    yaw: sticks.yaw,
    throttle: armed ? sticks.throttle : 0,
  };
}

setInterval(() => {
  const wanted = demand();
  stepFlight(flight, wanted, STEP_MS / 1000);
  flight.throttle = wanted.throttle * 100;
  flight.mode = !armed ? "disarmed" : failsafe ? "failsafe" : "manual";
  if (!app.send.flight(flight)) skipped++;
}, STEP_MS);

setInterval(() => {
  app.send.status({ mode: flight.mode, altitude: flight.altitude, failsafe });
}, STATUS_MS);

setInterval(() => {
  if (satellites < SATELLITES_IN_VIEW && ++satellites === SATELLITES_FOR_FIX)
    app.log("info", "GPS has a fix");
  const hasFix = satellites >= SATELLITES_FOR_FIX;
  const latitude = hasFix ? HOME_LATITUDE + flight.north / METRES_NORTH : null;
  const longitude = hasFix ? HOME_LONGITUDE + flight.east / METRES_EAST : null;
  if (!app.send.gps({ latitude, longitude, satellites })) skipped++;
}, GPS_MS);

setInterval(() => {
  const current = 0.3 + (flight.throttle / 100) * FULL_THROTTLE_AMPS;
  charge = Math.max(charge - (current * POWER_MS) / 1000 / BATTERY_AMP_SECONDS, 0);
  const voltage = 10.2 + 2.4 * charge - 0.02 * current;
  if (!app.send.power({ voltage, current, skipped })) skipped++;
}, POWER_MS);
