/** A load for `kiteline bench-board`: the example's `flight` message at 50 Hz, and its sticks. */

import { messages } from "../../../../firmware/examples/aircraft-messages.js";
import { startApp } from "../../../../firmware/index.js";
import { expose, mark } from "./probe.js";

const sample = {
  roll: -12.34,
  pitch: 5.67,
  heading: 270.5,
  altitude: 123.4,
  airspeed: 18.2,
  climb: -1.5,
  throttle: 60,
  mode: "manual",
} as const;

expose(() => {
  const send = startApp({ flight: messages.flight, sticks: messages.sticks }, { controls: { sticks: mark } })
    .send.flight;
  return setInterval(() => send(sample), 20);
});
