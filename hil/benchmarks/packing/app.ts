/** The aircraft of the benchmarks that send readings. They drive it through the global `app`. */

import { defineMessages, startApp } from "../../../firmware/index.js";

const axis = { type: "i16" } as const;
const messages = defineMessages({
  imu: {
    kind: "telemetry",
    fields: { gx: axis, gy: axis, gz: axis, ax: axis, ay: axis, az: axis, mx: axis, my: axis, mz: axis },
  },
});

(globalThis as Record<string, unknown>).app = startApp(messages, {});
