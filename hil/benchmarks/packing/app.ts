/** The aircraft of the packing benchmark. `release.bundle` is this file as the first release builds it. */

import { defineMessages, startApp } from "../../../firmware/index.js";

const axis = { type: "i16" } as const;
const messages = defineMessages({
  imu: {
    kind: "telemetry",
    fields: { gx: axis, gy: axis, gz: axis, ax: axis, ay: axis, az: axis, mx: axis, my: axis, mz: axis },
  },
});

(globalThis as Record<string, unknown>).send = startApp(messages, {}).send.imu;
