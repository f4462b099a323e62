import { bundleApp } from "../../support/typed-flight.js";

/** `event(n)` sends an urgent sample, and `boost(n)` that many ordinary ones. */
export const ROCKET = `import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    boost: { kind: "telemetry", fields: { count: { type: "u16" }, data: { type: "bytes", maxBytes: 100 } } },
    height: { kind: "telemetry", fields: { metres: { type: "u16" } } },
    event: { kind: "telemetry", urgent: true, fields: { number: { type: "u16" } } },
  }), { backlogBytes: 2048, spool: flashSpool({ sizeBytes: 16384 }) });
  let count = 0;
  globalThis.app = app;
  globalThis.event = (number) => app.send.event({ number });
  globalThis.boost = (left) => { while (left--) app.send.boost({ count: count++, data: "x".repeat(100) }); };`;

export const rocket = (baud = 57_600) => bundleApp(ROCKET, { baud });
