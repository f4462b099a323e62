import { defineMessages } from "kiteline/firmware";

/** The aircraft gives these to the ground when it connects, so the ground needs no copy. */
export const messages = defineMessages({
  sensor: {
    kind: "telemetry",
    fields: {
      volts: { type: "u16", scale: 0.001, min: 0, max: 3.3, unit: "V", warn: { above: 3 } },
    },
  },
  setRate: {
    kind: "command",
    description: "Sets how often the sensor is read",
    fields: {
      hertz: { type: "u8", min: 1, max: 50, unit: "Hz" },
    },
  },
});
