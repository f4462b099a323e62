import { defineMessages } from "kiteline/firmware";

export const messages = defineMessages({
  attitude: {
    kind: "telemetry",
    fields: {
      pitch: { type: "i16", scale: 0.01, unit: "deg" },
      target: { type: "i16", scale: 0.01, unit: "deg" },
      failsafe: { type: "bool", warn: true },
    },
  },
  sticks: {
    kind: "control",
    fields: { pitch: { type: "i8", scale: 0.01, min: -1, max: 1, axis: "pitch" } },
  },
  doublet: {
    kind: "command",
    hazardous: true,
    fields: { amplitude: { type: "u8", min: 1, max: 10, unit: "deg" } },
  },
  tuning: {
    kind: "parameters",
    fields: { gain: { type: "f32", min: 0, max: 10, default: 0.5 } },
  },
});
