/** The same readings through Kiteline, MAVLink 2 and KCP, as fast as each will carry them. */

import { profile } from "../../ether/index.js";
import { kcpLink, tuneKcp } from "../link/kcp.js";
import type { KcpClass } from "../link/kcp-end.js";
import { measureGoodput, RUN_MS } from "../link/measure.js";
import { percent, type Report, tenths } from "../report.js";
import type { Choices } from "../suite.js";
import { flyReadings } from "./flight.js";
import { measureMavlink } from "./mavlink-peer.js";
import { FIELDS, madeUpReadings, type Reading, readReadings } from "./readings.js";

const RADIOS = ["clean", "ber-1e-4", "erase-5", "sik", "hc12-9600", "e32-2.4k"];
/** The time, as 32 bits, and the fields. */
const PLAIN_SAMPLE_BYTES = 4 + 2 * FIELDS;
const SEED = 1;
/** It leaves more room than a sample takes, so that none is refused. */
const AS_FAST_AS_TAKEN = `setInterval(() => {
  while (app.link.roomBytes() > 256 && app.send.imu(rows[next % rows.length][1])) next++;
}, 20)`;

/** Samples that arrived, a second. MAVLink alone loses some. */
export async function measureSamples(name: string, readings: Reading[], Kcp?: KcpClass, runMs = RUN_MS) {
  const radio = profile(name);
  const { sent, arrived } = measureMavlink(radio, readings, SEED, runMs);
  // KCP does not look at what it carries, so only the size matters.
  const kcp = Kcp && kcpLink(Kcp, tuneKcp(Kcp, radio, PLAIN_SAMPLE_BYTES), radio, SEED);
  return {
    kiteline: (1000 * (await flyReadings(readings, AS_FAST_AS_TAKEN, radio, runMs)).samples) / runMs,
    kcp: kcp && measureGoodput(kcp, PLAIN_SAMPLE_BYTES, runMs) / PLAIN_SAMPLE_BYTES,
    mavlink: (1000 * arrived) / runMs,
    mavlinkLostShare: 1 - arrived / sent,
  };
}

export async function benchSamples(report: Report, { only, file, Kcp }: Choices): Promise<void> {
  const readings = file ? readReadings(file) : madeUpReadings();
  const rows: string[][] = [];
  for (const name of only(RADIOS)) {
    const figures = await measureSamples(name, readings, Kcp);
    const { kiteline, mavlink, mavlinkLostShare, kcp } = figures;
    report.figures[`samples over ${name}`] = figures;
    rows.push([
      name,
      tenths(kiteline),
      tenths(mavlink),
      percent(mavlinkLostShare),
      kcp === undefined ? "-" : tenths(kcp),
    ]);
  }
  // The page's figures are for real readings.
  report.table(file && "samples", ["radio", "Kiteline", "MAVLink 2", "which loses", "KCP, tuned"], rows);
}
