/** The same readings through Kiteline, MAVLink 2 and KCP, as fast as each will carry them. */

import { profile, type Radio } from "../../ether/index.js";
import { Pair } from "../../rig/index.js";
import { tunedKcp } from "../link/kcp.js";
import { measureGoodput, RUN_MS } from "../link/measure.js";
import { percent, tenths } from "../report.js";
import type { Suite } from "../suite.js";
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
export async function measureSamples(radio: Radio, readings: Reading[], withKcp: boolean, runMs = RUN_MS) {
  const { sent, arrived } = measureMavlink(radio, readings, SEED, runMs);
  // KCP does not look at what it carries, so only the size matters.
  const kcp = withKcp ? new Pair({ ...tunedKcp(radio, PLAIN_SAMPLE_BYTES), seed: SEED }) : undefined;
  return {
    kiteline: (1000 * (await flyReadings(readings, AS_FAST_AS_TAKEN, radio, runMs)).samples) / runMs,
    kcp: kcp && measureGoodput(kcp, PLAIN_SAMPLE_BYTES, runMs) / PLAIN_SAMPLE_BYTES,
    mavlink: (1000 * arrived) / runMs,
    mavlinkLostShare: 1 - arrived / sent,
  };
}

export const benchSamples: Suite = async (report, { only, file, kcp }) => {
  const readings = file ? readReadings(file) : madeUpReadings();
  const rows: string[][] = [];
  for (const [name, radio] of only(Object.fromEntries(RADIOS.map((name) => [name, profile(name)])))) {
    const figures = await measureSamples(radio, readings, kcp);
    report.figures[`samples over ${name}`] = figures;
    const peer = figures.kcp === undefined ? "-" : tenths(figures.kcp);
    rows.push([
      name,
      tenths(figures.kiteline),
      tenths(figures.mavlink),
      percent(figures.mavlinkLostShare),
      peer,
    ]);
  }
  // The page's figures are for real readings.
  report.table(file && "samples", ["radio", "Kiteline", "MAVLink 2", "which loses", "KCP, tuned"], rows);
};
