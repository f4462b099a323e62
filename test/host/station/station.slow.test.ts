import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { randomBytes, seededRandom } from "../../../hil/random.js";
import { openLink, Station } from "../../../host/index.js";
import { tempDir, until } from "../../support/cli.js";
import { bareAircraft, every, rawPayloads, serveRadio, typedAircraft } from "../../support/far-end.js";
import { mcapEntries, streamMcap } from "../../support/recording.js";
import { fileHandlePrototype } from "../record/fixtures.js";

const HOUR_MS = 3_600_000;

afterEach(() => vi.restoreAllMocks());

async function startStation(radio, options = {}) {
  const station = await Station.open({ port: radio.port, baud: 57_600, recordFolder: tempDir(), ...options });
  const entries = [];
  station.on("entry", (entry) => entries.push(entry));
  station.start();
  onTestFinished(() => station.close());
  const awaitEntry = (wanted) =>
    until(() =>
      entries.find((entry) => Object.entries(wanted).every(([key, value]) => entry[key] === value)),
    );
  return { station, entries, awaitEntry };
}

function app(field) {
  return `import { defineMessages, startApp } from "kiteline/firmware";
    const app = startApp(defineMessages({ probe: { kind: "telemetry", fields: { ${field}: { type: "u8" } } } }), {});
    setInterval(() => app.send.probe({ ${field}: 7 }), 50);`;
}

describe("a station", () => {
  it("acknowledges nothing until the disk has synced it", async () => {
    const radio = await serveRadio();
    const aircraft = bareAircraft(radio);
    const { entries, station, awaitEntry } = await startStation(radio);
    await awaitEntry({ code: "link-up" });
    let finishSync = () => {};
    const synced = new Promise((resolve) => {
      finishSync = resolve;
    });
    vi.spyOn(await fileHandlePrototype(), "datasync").mockImplementation(() => synced);
    const offeredMs = station.nowMs();
    aircraft.offer(10);
    const heldBytes = aircraft.backlogBytes();
    await until(() => rawPayloads(entries).length === 10);
    const arrivedMs = station.nowMs();
    await until(() => station.nowMs() > arrivedMs + 1200);
    const whileSyncing = [
      aircraft.backlogBytes(),
      (station.status().recording.completeUpToMs ?? 0) < offeredMs,
    ];
    finishSync();
    expect(whileSyncing).toEqual([heldBytes, true]);
    await until(() => aircraft.backlogBytes() === 0 && station.status().recording.completeUpToMs > offeredMs);
  });

  it("keeps old and new data decodable when the aircraft is reflashed mid-recording", async () => {
    const radio = await serveRadio();
    const first = await typedAircraft(radio, app("volts"));
    const { station, entries, awaitEntry } = await startStation(radio);
    await awaitEntry({ name: "probe" });
    await first.stop();
    await typedAircraft(radio, app("amps"));
    await until(() => entries.some(({ values }) => values?.amps));
    await station.close();

    const samples = streamMcap(readFileSync(station.recordingPath)).messages.filter(
      ({ entry }) => entry.values,
    );
    const layouts = samples.map(({ topic, schema, entry }) =>
      [topic, Object.keys(schema.properties.values.properties), JSON.stringify(entry.values)].join(" "),
    );
    expect([...new Set(layouts)]).toEqual([
      '/telemetry/probe volts {"volts":7}',
      '/telemetry/probe/v2 amps {"amps":7}',
    ]);
    expect(entries.filter(({ kind }) => kind === "loss")).toMatchObject([
      { report: { kind: "stream-ended" } },
    ]);
  });

  it("gives a command that a crash left open its outcome, and numbers on from it", async () => {
    const radio = await serveRadio();
    await typedAircraft(radio);
    const before = await startStation(radio);
    await before.awaitEntry({ name: "flight" });
    radio.ether.configure("both", { outage: true });
    const { commandId } = before.station.sendCommand("ping");
    await before.station.flush();
    const record = join(tempDir(), "crashed.mcap");
    copyFileSync(before.station.recordingPath, record);
    await before.station.close();

    radio.ether.configure("both", { outage: false });
    const { station, awaitEntry } = await startStation(radio, { record });
    expect(await awaitEntry({ kind: "outcome" })).toMatchObject({ commandId, outcome: "unknown" });
    await until(() => station.catalog);
    expect(await station.sendCommand("ping").outcome).toMatchObject({
      commandId: commandId + 1,
      outcome: "done",
    });
  });

  it("goes on in a new recording after a clean stop, with nothing doubled or missing", async () => {
    const radio = await serveRadio();
    const aircraft = bareAircraft(radio);
    const stopOffering = every(10, () => aircraft.offer(2));
    const recordFolder = tempDir();
    const first = await startStation(radio, { recordFolder });
    await until(() => rawPayloads(first.entries).length > 30);
    await first.station.close();
    const second = await startStation(radio, { recordFolder });
    await until(() => rawPayloads(second.entries).length > 30);
    stopOffering();
    await until(() => aircraft.backlogBytes() === 0);
    await second.station.close();

    const paths = [first.station.recordingPath, second.station.recordingPath];
    expect(paths[0]).not.toBe(paths[1]);
    expect(rawPayloads(paths.flatMap(mcapEntries))).toEqual(aircraft.accepted);
  });

  it("carries on when the wall clock steps an hour either way, and never records time going back", async () => {
    const radio = await serveRadio();
    await typedAircraft(radio);
    const { station, entries, awaitEntry } = await startStation(radio);
    await awaitEntry({ name: "flight" });
    const realNow = Date.now;
    for (const stepMs of [-HOUR_MS, HOUR_MS]) {
      vi.spyOn(Date, "now").mockImplementation(() => realNow() + stepMs);
      const count = entries.length;
      expect(await station.sendCommand("ping").outcome).toMatchObject({ outcome: "done" });
      await until(() => entries.slice(count).filter(({ name }) => name === "flight").length > 2);
    }
    const times = entries.map(({ timeMs }) => timeMs);
    expect(times).toEqual(times.toSorted((a, b) => a - b));
    expect(entries.filter(({ code }) => code === "clock-leap" || code === "aircraft-restarted")).toHaveLength(
      1,
    );
  });

  it("names a wrong baud rate when bytes arrive but no frame", async () => {
    const radio = await serveRadio();
    const random = seededRandom(1);
    every(20, () => radio.ether.write("down", randomBytes(random, 30)));
    const { awaitEntry } = await startStation(radio);
    expect((await awaitEntry({ code: "link-noise" })).text).toMatch(/no valid frame.*baud rate/);
  });

  it("keeps recording when a listener throws", async () => {
    const radio = await serveRadio();
    const aircraft = bareAircraft(radio);
    const { station, entries } = await startStation(radio);
    station.prependListener("entry", () => {
      throw new Error("a bug");
    });
    aircraft.offer(5);
    await until(() => aircraft.backlogBytes() === 0);
    expect(rawPayloads(entries)).toEqual(aircraft.accepted);
    expect(entries.filter(({ code }) => code === "listener-failed")).toHaveLength(1);
  });
});

describe("openLink", () => {
  it("carries messages both ways on a port, and names an oversized one", async () => {
    const radio = await serveRadio({ packetDrop: 0.05 });
    const aircraft = bareAircraft(radio);
    const arrived = [];
    const onGdp = (payload) => arrived.push(Buffer.from(payload).toString("base64"));
    const link = await openLink({ port: radio.port, baud: 57_600, onGdp });
    aircraft.offer(50);
    expect(link.sendGdp(Uint8Array.of(1, 2, 3))).toBe(true);
    expect(() => link.sendGdp(new Uint8Array(1025))).toThrow(/GDP message.*1024/);
    expect(() => link.sendWdp(0, new Uint8Array(129))).toThrow(/WDP message.*128/);
    await until(() => arrived.length === 50 && aircraft.received.length === 1);
    expect([arrived, aircraft.received]).toEqual([aircraft.accepted, ["010203"]]);
    expect(link.status().state).toBe("up");
    await link.close();
    expect(() => link.sendGdp(Uint8Array.of(1))).toThrow(/is closed/);
  });
});
