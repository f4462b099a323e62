import { join } from "node:path";
import { expect, it } from "vitest";
import { profile } from "../../../hil/ether/index.js";
import { definitionsText } from "../../../host/messages/parse.js";
import { readSpool } from "../../../host/pull/read-spool.js";
import { recordSpool } from "../../../host/pull/record-spool.js";
import { openRecording } from "../../../host/record/reader.js";
import { RELEASES, readReleased } from "../../release/fixtures.js";
import { StationFlight } from "../../support/station-flight.js";
import { bundleApp } from "../../support/typed-flight.js";

const APP = `
  import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    boost: { kind: "telemetry", packed: true, fields: { count: { type: "u32" } } },
    event: { kind: "telemetry", urgent: true, fields: { number: { type: "u8" } } },
  }), { backlogBytes: 1024, spool: flashSpool({ sizeBytes: 32768 }) });
  let count = 0;
  globalThis.timer = setInterval(() => app.send.boost({ count: count++ }), 20);
  globalThis.app = app;`;

const bundle = bundleApp(APP, { baud: 9600 });
const upTo = (count: number) => [...Array(count).keys()];

async function boot({ outage = false } = {}) {
  const flight = new StationFlight((await bundle).code, { radio: profile("e32-2.4k") });
  flight.configure("both", { outage });
  return flight;
}

const pull = async (flight, target = {}, stepMs = 0) =>
  recordSpool(await readSpool(flight.console(stepMs), () => {}), { recordFolder: flight.folder, ...target });

async function samplesIn(path: string, name: string) {
  const [recording, samples] = [await openRecording(path), []];
  for await (const entry of recording.entries({ kinds: ["telemetry"] }))
    if (entry.name === name) samples.push(entry);
  recording.close();
  return samples;
}

const countsIn = async (path: string, name = "boost") =>
  (await samplesIn(path, name)).map(({ values }) => values.count ?? values.number);

it("completes the flight's recording after a power cut and another app, each sample once and with its time", async () => {
  const flight = await boot();
  await (await flight.startStation()).wait(30_000);
  await flight.station.close();
  const heard = await samplesIn(flight.record, "boost");
  flight.board.evaluate("app.send.event({ number: 7 })");
  flight.run(3000);
  flight.reboot("");

  expect(await pull(flight)).toMatchObject({ recording: flight.record, undecoded: 0, unplaced: 0 });
  const samples = await samplesIn(flight.record, "boost");
  expect([heard.length > 100, samples.length > 1590]).toEqual([true, true]);
  expect(samples.map(({ values }) => values.count)).toEqual(upTo(samples.length));
  for (const [at, { sampleMs }] of samples.entries())
    expect(Math.abs(sampleMs - samples[0].sampleMs - 20 * at)).toBeLessThan(700);
  expect(await countsIn(flight.record, "event")).toEqual([7]);
  expect(await pull(flight)).toEqual({ messages: 0, undecoded: 0, unplaced: 0, losses: [] });
});

it("takes definitions that went by radio from the project, and otherwise says what is raw", async () => {
  const flight = new StationFlight((await bundle).code, { radio: { ...profile("clean"), baud: 9600 } });
  await (await flight.startStation()).wait(3000);
  await flight.station.close();
  flight.run(6000);
  flight.reboot("");
  const elsewhere = { recordFolder: join(flight.folder, "elsewhere") };
  const raw = await pull(flight, elsewhere);
  expect(raw.undecoded).toBeGreaterThan(200);
  const definitions = [definitionsText((await bundle).definitions)];
  const record = join(flight.folder, "new.mcap");
  expect(await pull(flight, { ...elsewhere, record, definitions })).toMatchObject({ undecoded: 0 });
});

it("reads an app that runs and has met no station, and the radio then brings nothing twice", async () => {
  const flight = await boot({ outage: true });
  flight.board.evaluate("app.send.event({ number: 1 })");
  flight.run(6000);
  flight.reboot();
  flight.board.evaluate("app.send.event({ number: 2 })");
  flight.run(6000);
  const { recording, losses, unplaced } = await pull(flight, { record: flight.record }, 100);
  expect(losses).toEqual([expect.stringContaining("last boot ended")]);
  const pulled = await samplesIn(recording, "boost");
  const first = pulled.findLastIndex(({ values }) => values.count === 0);
  expect([first > 200, unplaced]).toEqual([true, first + 1]);

  const total = flight.board.evaluate("clearInterval(timer), app.send.boost({ count: 9999 })") && 9999;
  flight.configure("both", { outage: false });
  await flight.startStation();
  await flight.until(() => flight.entries.some(({ values }) => values?.count === total), 120_000);
  await flight.station.close();
  const counts = await countsIn(recording);
  expect(counts).toEqual([...upTo(first), ...upTo(counts.length - first - 1), 9999]);
  expect(await countsIn(recording, "event")).toEqual([1, 2]);
});

it("reports a damaged page as a gap, and refuses a listener's recording", async () => {
  const flight = await boot({ outage: true });
  await (await flight.startStation({ listen: true })).wait(30_000);
  await flight.station.close();
  const spool = flight.storage.read("kl.spool1");
  flight.reboot("");
  flight.storage.write("kl.spool1", `${spool.slice(0, 2200)}??${spool.slice(2202)}`);
  await expect(pull(flight, { record: flight.record })).rejects.toThrow("is a listener's");
  expect((await pull(flight)).losses).toEqual([expect.stringMatching(/^Messages \d+ to \d+ are not here/)]);
});

it.each(RELEASES)("reads the %s release's spool whole", async (_, folder) => {
  const flight = new StationFlight("");
  flight.storage.write("kl.spool1", readReleased(`${folder}kl.spool1`));
  expect(await countsIn((await pull(flight)).recording, "reading")).toEqual(upTo(100));
});
