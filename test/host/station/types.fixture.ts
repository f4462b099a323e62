/** Compiled by types.slow.test.ts, and never run. Each line after a directive must be refused. */

import {
  type OutcomeEntry,
  type SentCommand,
  Station,
  type StationOptions,
  type TypedStation,
} from "kiteline";
import { simulate } from "kiteline/testing";
import { messages } from "./typed-app.js";

const station = await Station.open({ port: "COM3", messages });
export const all: TypedStation<typeof messages>[] = [
  station,
  await Station.attach("http://127.0.0.1:8420", { messages }),
  (await simulate({ messages })).station,
];

const { reply } = await station.send.doublet({ amplitude: 5 });
export const typed: [number?, Uint8Array?, number?, ("soft" | "hard")?, boolean?, number?] = [
  reply?.count,
  reply?.tag,
  station.latest.gps?.altitude,
  station.parameters?.mode,
  station.send.sticks({ roll: 0.2 }),
  (await station.waitFor("gps", (gps) => gps.altitude > 100, { timeoutMs: 60_000 })).altitude,
];
station.send.hang();
station.send.cut({}, { confirm: true });
station.set.mode("hard");
station.setParameter("gain", 2);
station.sendControl("sticks", { roll: 0 });
station.sendCommand("doublet", { amplitude: 5 }, { expiryMs: 100 }).commandId.toFixed();

// @ts-expect-error
station.send.doublte({ amplitude: 5 });
// @ts-expect-error
station.send.doublet({ amplitud: 5 });
// @ts-expect-error
station.send.doublet({ amplitude: "five" });
// @ts-expect-error
station.send.doublet();
// @ts-expect-error
station.send.hang({ now: true });
// @ts-expect-error
station.send.gps({ altitude: 1 });
// @ts-expect-error
station.send.sticks({ rol: 0.2 });
// @ts-expect-error
station.send.cut();
// @ts-expect-error
station.send.cut({}, { confirm: false });
// @ts-expect-error
reply?.cuont;
// @ts-expect-error
station.latest.gsp;
// @ts-expect-error
station.latest.gps.altitude;
// @ts-expect-error
station.latest.gps?.altitud;
// @ts-expect-error
station.latest.doublet;
// @ts-expect-error
station.waitFor("gsp");
// @ts-expect-error
station.waitFor("gps", (gps) => gps.altitud > 1);
// @ts-expect-error
station.collect("sticks");
// @ts-expect-error
station.set.gian(2);
// @ts-expect-error
station.set.mode("firm");
// @ts-expect-error
station.parameters?.gian;
// @ts-expect-error
station.setParameter("gain", "two");
// @ts-expect-error
station.setParameter("gian", 2);
// @ts-expect-error
station.sendCommand("doublte", { amplitude: 5 });
// @ts-expect-error
station.sendCommand("doublet", { amplitud: "five" });
// @ts-expect-error
station.sendCommand("cut");
// @ts-expect-error
station.sendControl("sticks", { roll: "left" });
// @ts-expect-error
(await Station.attach("", { messages })).send.doublte();
// @ts-expect-error
(await simulate({ messages })).station.send.doublte();
// @ts-expect-error
(await simulate()).radio.set({ outtage: true });

/** Without messages any name compiles, as in a program for an earlier release. */
export async function untyped(options: StationOptions, name: string): Promise<OutcomeEntry> {
  const plain: Station = await Station.open(options);
  const sent: SentCommand = plain.sendCommand(
    name,
    { a: 1, b: Uint8Array.of(options.baud) },
    { requestId: "r" },
  );
  plain.sendCommand(name);
  plain.setParameter(name, null);
  plain.sendControl(name, { ...plain.parameters });
  const { outcome } = await plain.send.anything({ amplitude: 5 });
  await plain.set.gain(outcome);
  await plain.waitFor("gps", (gps) => gps.altitude > plain.latest.gps?.altitude);
  return sent.outcome;
}
