/** Everything that the example aircraft and its ground station say to each other. */

import { defineMessages } from "../index.js";

const mode = { type: "enum", values: ["disarmed", "manual", "failsafe"], alarm: ["failsafe"] } as const;

export const messages = defineMessages({
  flight: {
    kind: "telemetry",
    fields: {
      roll: { type: "i16", scale: 0.01, unit: "deg", warn: { below: -45, above: 45 } },
      pitch: { type: "i16", scale: 0.01, unit: "deg" },
      heading: { type: "u16", scale: 0.01, max: 360, unit: "deg", role: "heading" },
      altitude: {
        type: "u16",
        scale: 0.1,
        unit: "m",
        role: "altitude",
        warn: { above: 120 },
        alarm: { above: 150 },
      },
      airspeed: { type: "u16", scale: 0.01, unit: "m/s", warn: { above: 28 } },
      climb: { type: "i16", scale: 0.01, unit: "m/s" },
      throttle: { type: "u8", max: 100, unit: "%" },
      mode,
    },
  },
  gps: {
    kind: "telemetry",
    fields: {
      latitude: {
        type: "i32",
        scale: 1e-7,
        min: -90,
        max: 90,
        unit: "deg",
        role: "latitude",
        nullable: true,
      },
      longitude: {
        type: "i32",
        scale: 1e-7,
        min: -180,
        max: 180,
        unit: "deg",
        role: "longitude",
        nullable: true,
      },
      satellites: { type: "u8", warn: { below: 6 } },
    },
  },
  power: {
    kind: "telemetry",
    fields: {
      voltage: { type: "u16", scale: 0.01, unit: "V", warn: { below: 10.8 }, alarm: { below: 10.2 } },
      current: { type: "u16", scale: 0.01, unit: "A" },
      skipped: { type: "u32", warn: { above: 0 }, description: "Samples that a full backlog refused" },
    },
  },
  status: {
    kind: "live",
    fields: {
      mode,
      altitude: { type: "u16", scale: 0.1, unit: "m" },
      failsafe: { type: "bool", alarm: true },
    },
  },
  sticks: {
    kind: "control",
    fields: {
      roll: { type: "i16", scale: 0.001, min: -1, max: 1, axis: "roll" },
      pitch: { type: "i16", scale: 0.001, min: -1, max: 1, axis: "pitch" },
      yaw: { type: "i16", scale: 0.001, min: -1, max: 1, axis: "yaw" },
      throttle: { type: "u16", scale: 0.001, max: 1, axis: "throttle" },
    },
  },
  arm: { kind: "command", hazardous: true, expiryMs: 2000, description: "Lets the motor run", fields: {} },
  disarm: { kind: "command", description: "Stops the motor, on the ground only", fields: {} },
  setParameter: {
    kind: "command",
    description: "Tries a value until the next boot, without storing it",
    fields: {
      name: { type: "enum", values: ["maxBank", "maxPitch", "failsafeBank"] },
      value: { type: "u8", min: 5, max: 60, unit: "deg" },
    },
  },
  ping: { kind: "command", fields: {} },
  whereIsHome: {
    kind: "command",
    fields: {},
    reply: { distance: { type: "u32", unit: "m" }, bearing: { type: "u16", max: 360, unit: "deg" } },
  },
  settings: {
    kind: "parameters",
    fields: {
      maxBank: {
        type: "u8",
        min: 5,
        max: 60,
        unit: "deg",
        default: 50,
        description: "The bank at full stick",
      },
      maxPitch: {
        type: "u8",
        min: 5,
        max: 60,
        unit: "deg",
        default: 15,
        description: "The pitch at full stick",
      },
      failsafeBank: {
        type: "u8",
        min: 5,
        max: 60,
        unit: "deg",
        default: 20,
        description: "The bank at which it circles without sticks",
      },
    },
  },
});
