/** Sends the rows that the benchmark gives it, over and over, as fast as the backlog takes them. */
import { defineMessages, startApp } from "../../../../firmware/index.js";

declare const ROWS: number[][];

const OFFER_EVERY_MS = 20;
/** More than a sample takes, so that none is refused. */
const ROOM_BYTES = 256;

const axis = { type: "i16" } as const;
const messages = defineMessages({
  imu: {
    kind: "telemetry",
    fields: { gx: axis, gy: axis, gz: axis, ax: axis, ay: axis, az: axis, mx: axis, my: axis, mz: axis },
  },
});
const app = startApp(messages, {});
let count = 0;

setInterval(() => {
  while (app.link.roomBytes() > ROOM_BYTES) {
    const row = ROWS[count % ROWS.length];
    const values = {
      gx: row[0],
      gy: row[1],
      gz: row[2],
      ax: row[3],
      ay: row[4],
      az: row[5],
      mx: row[6],
      my: row[7],
      mz: row[8],
    };
    if (!app.send.imu(values)) return;
    count++;
  }
}, OFFER_EVERY_MS);
