import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { randomBytes, seededRandom } from "../../../hil/random.js";
import { Field } from "../../support/field.js";
import { mcapEntries, streamMcap } from "../../support/recording.js";
import { bundleApp } from "../../support/typed-flight.js";
import { fileHandlePrototype, withoutSyncs } from "../record/fixtures.js";

const HOUR_MS = 3_600_000;

const [volts, amps] = await Promise.all(
  ["volts", "amps"].map(async (field) => {
    const { code } = await bundleApp(`import { defineMessages, startApp } from "kiteline/firmware";
      const app = startApp(defineMessages({
        probe: { kind: "telemetry", fields: { ${field}: { type: "u8" } } },
        ping: { kind: "command", fields: {} },
      }), { commands: { ping() {} } });
      setInterval(() => app.send.probe({ ${field}: 7 }), 50);`);
    return code;
  }),
);

withoutSyncs();

const probes = (entries) => entries.filter(({ name }) => name === "probe");
const texts = (entries) =>
  entries.filter(({ kind, id }) => kind === "raw" && id).map(({ base64 }) => atob(base64));
const backlogBytes = (field, aircraft) => aircraft.endpoint.status(field.nowMs).backlogBytes;

async function ping(field, station) {
  const { outcome } = station.sendCommand("ping");
  await field.run(1000);
  return outcome;
}

describe("a station", () => {
  it("acknowledges nothing until the disk has synced it", async () => {
    const field = new Field();
    const aircraft = field.aircraft();
    const { entries, station, events } = await field.station();
    await field.until(() => events("link-up").length > 0);
    aircraft.land();
    await field.until(() => backlogBytes(field, aircraft) === 0);
    let finishSync = () => {};
    const synced = new Promise((resolve) => {
      finishSync = resolve;
    });
    vi.mocked((await fileHandlePrototype()).datasync).mockImplementation(() => synced);
    // The field would wait for the disk.
    const flush = vi.spyOn(station, "flush").mockImplementation(() => new Promise(setImmediate));
    const offeredMs = station.nowMs();
    for (let count = 0; count < 10; count++) aircraft.endpoint.sendGdp(Buffer.from("held"), field.nowMs);
    const heldBytes = backlogBytes(field, aircraft);
    await field.until(() => texts(entries).length === aircraft.sent.length + 10);
    await field.run(5000);
    const isComplete = () => station.status().recording.completeUpToMs > offeredMs;
    const whileSyncing = [backlogBytes(field, aircraft), isComplete()];
    finishSync();
    flush.mockRestore();
    expect(whileSyncing).toEqual([heldBytes, false]);
    await field.until(() => backlogBytes(field, aircraft) === 0 && isComplete());
  });

  it("keeps old and new data decodable when the aircraft is reflashed mid-recording", async () => {
    const field = new Field();
    const first = field.board(volts);
    const { station, entries, close } = await field.station();
    await field.until(() => probes(entries).length > 0);
    first.powerOff();
    field.board(amps);
    await field.until(() => entries.some(({ values }) => values?.amps));
    await close();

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
    const field = new Field();
    field.board(volts);
    const record = join(field.folder, "crashed.mcap");
    const before = await field.station({ record });
    await field.until(() => probes(before.entries).length > 0);
    field.outage(true);
    const { commandId } = before.station.sendCommand("ping");
    await before.kill();

    field.outage(false);
    const { station, entries } = await field.station({ record });
    await field.until(() => probes(entries).length > 0);
    expect(entries.find(({ kind }) => kind === "outcome")).toMatchObject({ commandId, outcome: "unknown" });
    expect(await ping(field, station)).toMatchObject({ commandId: commandId + 1, outcome: "done" });
  });

  it("goes on in a new recording after a clean stop, with nothing doubled or missing", async () => {
    const field = new Field();
    const aircraft = field.aircraft();
    const first = await field.station();
    await field.until(() => texts(first.entries).length > 30);
    await first.close();
    const second = await field.station();
    await field.until(() => texts(second.entries).length > 30);
    aircraft.land();
    await field.until(() => backlogBytes(field, aircraft) === 0);
    await second.close();

    const paths = [first.station.recordingPath, second.station.recordingPath];
    expect(paths[0]).not.toBe(paths[1]);
    expect(texts(paths.flatMap(mcapEntries))).toEqual(aircraft.sent);
  });

  it("carries on when the wall clock steps an hour either way, and never records time going back", async () => {
    const field = new Field();
    field.board(volts);
    const { station, entries, events } = await field.station();
    await field.until(() => probes(entries).length > 0);
    for (const stepMs of [-HOUR_MS, HOUR_MS]) {
      field.wallErrorMs = stepMs;
      const count = entries.length;
      expect(await ping(field, station)).toMatchObject({ outcome: "done" });
      await field.until(() => probes(entries.slice(count)).length > 2);
    }
    const times = entries.map(({ timeMs }) => timeMs);
    expect(times).toEqual(times.toSorted((a, b) => a - b));
    expect([...events("clock-leap"), ...events("aircraft-restarted")]).toHaveLength(1);
  });

  it("names a wrong baud rate when bytes arrive but no frame", async () => {
    const field = new Field();
    const random = seededRandom(1);
    const { events } = await field.station();
    await field.until(() => {
      if (field.nowMs % 20 === 0) field.ether.write("down", randomBytes(random, 30), field.nowMs);
      return events("link-noise").length > 0;
    });
    expect(events("link-noise")[0].text).toMatch(/no valid frame.*baud rate/);
  });

  it("keeps recording when a listener throws", async () => {
    const field = new Field();
    const aircraft = field.aircraft();
    const { station, entries, events } = await field.station();
    station.prependListener("entry", () => {
      throw new Error("a bug");
    });
    await field.until(() => aircraft.sent.length >= 5);
    aircraft.land();
    await field.until(() => backlogBytes(field, aircraft) === 0);
    expect(texts(entries)).toEqual(aircraft.sent);
    expect(events("listener-failed")).toHaveLength(1);
  });
});
