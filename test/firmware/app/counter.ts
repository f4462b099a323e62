/** An app that sends a count at this interval. */
export const counter = (everyMs) => `
  import { defineMessages, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    count: { kind: "telemetry", packed: false, fields: { value: { type: "u32" } } },
  }), {});
  globalThis.app = app;
  let value = 0;
  setInterval(() => app.send.count({ value: value++ }), ${everyMs});`;
