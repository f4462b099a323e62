/** An app that samples two messages, and what a ground makes of them. */

import { bundleApp } from "../../support/typed-flight.js";

export const isPacked = ({ payload }) => payload[0] === 0xbd || payload[0] === 0xbe;

/** Notes each sample that is taken, and `false` for each that is refused. It ignores refusals, as the template does. */
const app = (options = "") => `
  import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    fast: { kind: "telemetry", fields: { trueMs: { type: "u32" }, wave: { type: "i16", count: 2, nullable: true } } },
    slow: { kind: "telemetry", fields: { trueMs: { type: "u32" }, text: { type: "string", maxBytes: 9 } } },
  }), { ${options} });
  const send = (name, values) => note(app.send[name](values) && [name, values]);
  const now = () => Math.floor(trueMs());
  globalThis.sendFast = () => send("fast", { trueMs: now(), wave: [now() % 97, now() % 7 ? -3 : null] });
  const timers = [
    setInterval(sendFast, 20),
    setInterval(() => send("slow", { trueMs: now(), text: "at " + (now() % 1000) }), 330),
  ];
  globalThis.stop = () => timers.forEach((timer) => clearInterval(timer));
  globalThis.app = app;`;

export const codeOf = async (options, settings?) => (await bundleApp(app(options), settings)).code;

export const taken = (flight) => flight.notes.map(({ value }) => value).filter(Boolean);
export const samplesOf = (...grounds) =>
  grounds.flatMap(({ received }) => received).filter(({ kind }) => kind === "sample");
export const heard = (...grounds) => samplesOf(...grounds).map(({ name, values }) => [name, values]);
export const rawOf = (ground) => ground.raw().filter(({ id }) => id);

export function blackOut(flight, forMs) {
  flight.configure("both", { outage: true });
  flight.run(forMs);
  flight.configure("both", { outage: false });
}

export function land(flight) {
  flight.board.evaluate("stop()");
  flight.run(8000);
  flight.until(() => flight.board.evaluate("app.link.status().backlogBytes") === 0, 120_000);
}
