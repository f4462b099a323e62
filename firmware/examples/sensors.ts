/**
 * Sensors as they really are: a GPS that has no fix at first, a gyro with three axes that must settle before it is
 * used, and a setting that survives a reboot. The readings are made up, so that it runs on any board.
 */

import { defineMessages, startApp } from "../index.js";

const messages = defineMessages({
  gps: {
    kind: "telemetry",
    fields: {
      latitude: { type: "i32", scale: 1e-7, min: -90, max: 90, unit: "°", role: "latitude", nullable: true },
      longitude: {
        type: "i32",
        scale: 1e-7,
        min: -180,
        max: 180,
        unit: "°",
        role: "longitude",
        nullable: true,
      },
      satellites: { type: "u8" },
    },
  },
  imu: {
    kind: "telemetry",
    fields: {
      gyro: { type: "i16", scale: 0.001, count: 3, unit: "rad/s" },
      thermistor: { type: "u16", scale: 0.01, unit: "kΩ" },
    },
  },
  zeroGyro: {
    kind: "command",
    description: "Takes the present rates as still",
    fields: {},
    reply: { bias: { type: "i16", scale: 0.001, count: 3, unit: "rad/s" } },
  },
  settings: {
    kind: "parameters",
    fields: { imuHertz: { type: "u8", min: 1, max: 50, default: 10, unit: "Hz" } },
  },
});

const SETTLE_MS = 300;
const GPS_MS = 200;

let bias = [0, 0, 0];
let readings = 0;
let reports = 0;
let imuTimer: ReturnType<typeof setInterval> | undefined;

const readGyro = (): number[] => [0.012 + (readings % 5) * 0.001, -0.034, 0.5];

/** As Espruino's GPS module does, this gives NaN without a fix. */
function readGps(): { latitude: number; longitude: number; satellites: number } {
  const steps = ++reports > 3 ? reports : Number.NaN;
  return {
    latitude: 50.4983 + steps * 1e-5,
    longitude: -9.9531 - steps * 1e-5,
    satellites: Math.min(reports, 9),
  };
}

function startImu(hertz: number): void {
  if (imuTimer) clearInterval(imuTimer);
  imuTimer = setInterval(() => {
    readings++;
    app.send.imu({ gyro: readGyro().map((rate, axis) => rate - bias[axis]), thermistor: 10.25 });
  }, 1000 / hertz);
}

const app = startApp(messages, {
  commands: {
    zeroGyro() {
      bias = readGyro();
      return { bias };
    },
  },
  onParameter: (_name, hertz) => startImu(hertz),
});

async function start(): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
  startImu(app.parameters.imuHertz);
  setInterval(() => app.send.gps(readGps()), GPS_MS);
  app.log("info", `The gyro has settled, and is read at ${app.parameters.imuHertz} Hz`);
}

start();
