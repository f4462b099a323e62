/** A picture, fetched beside telemetry. */

import { expect } from "vitest";
import { randomBytes, StationFlight } from "../support/station-flight.js";
import { asOneLink, codeOf, ENCRYPTED, type Job } from "./job.js";

const CAMERA = `
  import { defineMessages, flashSpool, offerFiles, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({ air: { kind: "telemetry", fields: { count: { type: "u32" } } } }), {
    spool: flashSpool({ sizeBytes: 65536 }),
    files: offerFiles({ storage: /jpg$/ }),
  });
  let count = 0;
  setInterval(() => app.send.air({ count: count++ }), 500);`;

export const file: Job = {
  async works(cell) {
    const { radio, secondRadio, seed } = cell;
    const keys = cell.encrypts ? ENCRYPTED : {};
    const photo = randomBytes(cell.pick({ fast: 12_000, hc12: 20_000, lora: 3000 }));
    const flight = new StationFlight(await codeOf(CAMERA, { ...cell.wiring, ...keys }), {
      ...{ radio, secondRadio, seed, files: { "a.jpg": photo } },
    });
    asOneLink(flight);
    const past = (share: number) =>
      flight.until(() => flight.file("a.jpg")?.receivedBytes > share * photo.length, 180_000);
    (await flight.startStation(keys)).actOnFiles({ action: "fetch", name: "a.jpg" });
    await past(0.2);
    cell.change(flight);
    flight.configure("both", { outage: true });
    await flight.station.wait(12_000);
    flight.configure("both", { outage: false });
    await past(0.4);
    flight.reboot();
    await past(0.6);
    await flight.startStation(keys);
    await past(0.6);
    const { bytes } = await flight.station.fetchFile("a.jpg");

    expect(photo.equals(bytes)).toBe(true);
    expect(flight.events("file-changed")).toEqual([]);
    const counts = flight.entries
      .filter(({ kind }) => kind === "telemetry")
      .map(({ values }) => values.count);
    expect(counts.filter((count, at) => count && count !== counts[at - 1] + 1)).toEqual([]);
    const spool = Buffer.from(flight.storage.read("kl.spool1"), "latin1");
    expect(spool.findLastIndex((byte) => byte !== 0xff)).toBeGreaterThan(0);
    for (let at = 0; at < photo.length; at += 16)
      expect(spool.includes(photo.subarray(at, at + 8))).toBe(false);
    expect(flight.printed).toEqual([]);
  },
};
