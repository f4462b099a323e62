/** Captures all that is written to any ether until the test ends, and looks in it for what the endpoints carried. */

import { onTestFinished } from "vitest";
import { Ether } from "../../hil/ether/index.js";
import { Endpoint } from "../../shared/endpoint.js";

const PIECE_BYTES = 6;
/** A run of a few values, such as zeros, could as well be part of a frame's head. */
const LEAST_DISTINCT = 5;

const textOf = (bytes) => Buffer.from(bytes).toString("latin1");
const piecesOf = (text) =>
  Array.from({ length: text.length - PIECE_BYTES + 1 }, (_, at) => text.substr(at, PIECE_BYTES));

export function eavesdrop() {
  const wire = { up: "", down: "" };
  const payloads = new Set<string>();
  const watch = (target, name, note) => {
    const original = target[name];
    target[name] = function (...args) {
      note(...args);
      return original.apply(this, args);
    };
    onTestFinished(() => {
      target[name] = original;
    });
  };
  watch(Ether.prototype, "write", (direction, bytes) => {
    wire[direction] += textOf(bytes);
  });
  watch(Endpoint.prototype, "sendGdp", (payload) => payloads.add(textOf(payload)));
  watch(Endpoint.prototype, "sendWdp", (_channel, payload) => payloads.add(textOf(payload)));
  watch(Endpoint.prototype, "deliverGdp", (payload) => payloads.add(payload));
  watch(Endpoint.prototype, "deliverWdp", (_channel, payload) => payloads.add(payload));
  /** Gives how many pieces of payloads it looked for, and those that it found. */
  return () => {
    const sought = new Set(
      [...payloads].flatMap(piecesOf).filter((piece) => new Set(piece).size >= LEAST_DISTINCT),
    );
    const unescaped = (wire.up + wire.down).replace(/\xd9(.)/gs, (_, code) =>
      String.fromCharCode(code.charCodeAt(0) ^ 0x55),
    );
    return { sought: sought.size, found: piecesOf(unescaped).filter((piece) => sought.has(piece)) };
  };
}
