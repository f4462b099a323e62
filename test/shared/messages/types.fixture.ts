// Compiled by types.test.ts, never run. Each `@ts-expect-error` fails the compile if its line is accepted.

import { startApp } from "../../../firmware/app/app.js";
import type { App } from "../../../firmware/app/types.js";
import type { Messenger, MessengerOptions } from "../../../host/mavlink/messenger.js";
import { defineMessages } from "../../../shared/messages/definitions.js";

const messages = defineMessages({
  air: { kind: "telemetry", fields: { temp: { type: "i16" }, mode: { type: "enum", values: ["a", "b"] } } },
  photo: { kind: "live", fields: { jpeg: { type: "bytes", maxBytes: 9 } } },
  sticks: { kind: "control", fields: { roll: { type: "f32", axis: "roll" } } },
  light: { kind: "command", hazardous: true, fields: { on: { type: "bool" } } },
  ping: { kind: "command", fields: {} },
});

// @ts-expect-error a misspelt key
defineMessages({ m: { kind: "live", fields: { x: { type: "u8", maximum: 3 } } } });
// @ts-expect-error a float has no scale
defineMessages({ m: { kind: "live", fields: { x: { type: "f32", scale: 3 } } } });
// @ts-expect-error only a command is hazardous
defineMessages({ m: { kind: "live", hazardous: true, fields: {} } });
// @ts-expect-error the alarm is none of the values
defineMessages({ m: { kind: "live", fields: { x: { type: "enum", values: ["a"], alarm: ["b"] } } } });

const controls = { sticks(): void {} };
const app = startApp(messages, {
  controls: { sticks: (values) => void (values.roll satisfies number) },
  commands: { light: (values) => (values.on ? "no power" : undefined), ping() {} },
});
app.send.air({ temp: 1, mode: "a" });
app.send.photo({ jpeg: "binary string" });
// @ts-expect-error a wrong name
app.send.air({ tmep: 1, mode: "a" });
// @ts-expect-error a wrong type
app.send.air({ temp: "1", mode: "a" });
// @ts-expect-error a missing field
app.send.air({ temp: 1 });
// @ts-expect-error none of the enum's values
app.send.air({ temp: 1, mode: "c" });
// @ts-expect-error a command does not go down
app.send.light({ on: true });
// @ts-expect-error a command without a handler
startApp(messages, { controls, commands: { ping() {} } });
startApp(messages, { controls, commands: { light() {}, async ping() {} } });
// @ts-expect-error a command without a reply returns no values
startApp(messages, { controls, commands: { light() {}, ping: async () => ({ volts: 1 }) } });
// @ts-expect-error a wrong name in a handler
startApp(messages, { controls, commands: { light: (values) => void values.off, ping() {} } });

const sensors = defineMessages({
  imu: {
    kind: "telemetry",
    fields: { gyro: { type: "i16", count: 3 }, fix: { type: "f32", nullable: true } },
  },
  measure: { kind: "command", fields: {}, reply: { volts: { type: "f32" } } },
  settings: {
    kind: "parameters",
    fields: { gain: { type: "u8", default: 3 }, mode: { type: "enum", values: ["a", "b"], default: "a" } },
  },
});
const sensing: App<typeof sensors> = startApp(sensors, {
  commands: { measure: () => (sensing.parameters.gain ? { volts: 1 } : "no gain") },
  onParameter(name, value) {
    if (name === "mode") value satisfies "a" | "b";
  },
});
sensing.send.imu({ gyro: new Int16Array(3) });
sensing.send.imu({ gyro: [1, 2, 3], fix: null });
// @ts-expect-error only a nullable field may have no value
sensing.send.imu({ gyro: [1, null, 3] });
// @ts-expect-error only the ground sets a parameter
sensing.parameters.gain = 4;
// @ts-expect-error a command with a reply must give it
startApp(sensors, { commands: { measure() {} } });
// @ts-expect-error a parameter needs a default
defineMessages({ p: { kind: "parameters", fields: { x: { type: "u8" } } } });
// @ts-expect-error only a parameter has one
defineMessages({ m: { kind: "live", fields: { x: { type: "u8", default: 1 } } } });
// @ts-expect-error a misspelt key in a reply
defineMessages({ m: { kind: "command", fields: {}, reply: { x: { type: "u8", maximum: 3 } } } });

declare const ground: Messenger<typeof messages>;
ground.command("light", { on: true }, 0);
ground.control("sticks", { roll: 0 }, 0);
// @ts-expect-error a wrong type
ground.command("light", { on: 1 }, 0);
// @ts-expect-error a field of a command that has none
ground.command("ping", { on: true }, 0);
// @ts-expect-error a control is no command
ground.command("sticks", { roll: 0 }, 0);

export const onMessage: MessengerOptions<typeof messages>["onMessage"] = (received) => {
  if (received.kind !== "sample") return;
  if (received.name === "photo") received.values.jpeg satisfies Uint8Array;
  else received.values.mode satisfies "a" | "b";
  // @ts-expect-error a field of another message
  if (received.name === "air") received.values.jpeg;
};

declare const untyped: Messenger;
untyped.command("anything", { any: 1 }, 0);
