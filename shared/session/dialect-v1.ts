/** The greetings of wire version 1, which the ground still speaks. */

import type { Check } from "../link/check.js";
import { FrameType, Greeting } from "../link/wire.js";
import { readUint, v8Platform } from "../v8-platform.js";
import { type Answer, type Dialect, readSizes } from "./dialect.js";
import { createGreetings } from "./greeting.js";

const VERSION = 1;
const AIRCRAFT_NONCE_AT = 11;
const NONCE_END = 21;
const ANSWER_BYTES = 49;

/** Such an aircraft has no name, does nothing but speak freely, and goes with any station that calls. */
function readAnswer(frame: string): Answer | undefined {
  if (frame.charCodeAt(0) !== FrameType.Answer || frame.length < ANSWER_BYTES) return undefined;
  return {
    version: VERSION,
    groundNonce: frame.slice(Greeting.Fields, AIRCRAFT_NONCE_AT),
    aircraftNonce: frame.slice(AIRCRAFT_NONCE_AT, NONCE_END),
    callTime: readUint(frame, NONCE_END, 2),
    originMs: readUint(frame, NONCE_END + 2, 4),
    stamp: readUint(frame, NONCE_END + 6, 4),
    name: "",
    ...readSizes(frame, NONCE_END + 10),
    heldMs: -Infinity,
    features: 0,
    makesParity: false,
    corrects: false,
    intakeBytesPerSecond: 0,
    budgetBytesPerMinute: 0,
    pairedSession: 0,
  };
}

export function createDialectV1(check: Check): Dialect {
  const greetings = createGreetings(v8Platform, check, VERSION);
  return {
    greetings,
    firstStamp: 0,
    call: ({ nonce, time }) => greetings.seal_(FrameType.Call, nonce + v8Platform.words_([time])),
    readAnswer,
    open: (answer, stamp) =>
      greetings.seal_(
        FrameType.Open,
        answer.groundNonce + answer.aircraftNonce + v8Platform.words_([stamp, answer.stamp]),
      ),
    saltOf: (open) => open.slice(Greeting.Fields, NONCE_END),
  };
}
