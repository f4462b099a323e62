/** The present through a real station: what shows it, and what has each sample once. */

import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { profile } from "../../../hil/ether/index.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { startServices } from "../../../host/cli/services.js";
import { LiveFlight } from "../../../host/console/live-flight.js";
import { dialect, valuesOf } from "../../../host/mavlink/dialect.js";
import { Station } from "../../../host/station/station.js";
import { MavlinkRadio } from "../../../host/udp/mavlink-radio.js";
import { mavlinkIdOf } from "../../../shared/messages/mavlink.js";
import { frameOf } from "../../support/mavlink.js";
import { readEntries } from "../../support/recording.js";
import { StationFlight } from "../../support/station-flight.js";
import { bundleApp, examplePath } from "../../support/typed-flight.js";
import { withoutSyncs } from "../record/fixtures.js";

withoutSyncs();

const radio = profile("hc12-9600");
const { baud } = radio;
const glider = (options: string) => `import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    fix: { kind: "telemetry", packed: true, fields: {
      count: { type: "u16" },
      north: { type: "f64", role: "latitude" },
      east: { type: "f64", role: "longitude" },
      volts: { type: "u8", alarm: { below: 10 } },
    } },
    bulk: { kind: "telemetry", fields: { data: { type: "bytes", maxBytes: 200 } } },
  }), { backlogBytes: 2048, ${options} });
  let count = 0;
  globalThis.volts = 12;
  globalThis.fill = (left) => { while (left--) app.send.bulk({ data: "x".repeat(200) }); };
  globalThis.timer = setInterval(() => app.send.fix({ count: ++count, north: 50 + count / 1e4, east: 9, volts: globalThis.volts }), 200);`;

async function start(code: string) {
  const flight = new StationFlight(code, { radio });
  const station = await flight.startStation();
  const shown = new LiveFlight(station);
  await station.ready();
  await station.wait(3000);
  return { flight, station, shown };
}

it("shows in tiles, on the map and in `latest`, which never step back, while each entry comes once", async () => {
  const { flight, station, shown } = await start(
    (await bundleApp(glider("spool: flashSpool()"), { baud })).code,
  );
  flight.configure("both", { outage: true });
  flight.board.evaluate("fill(80); volts = 9");
  await station.wait(1000);
  flight.board.evaluate("volts = 12");
  await station.wait(14_000);
  flight.heal();
  const counts = () => flight.entries.filter(({ name }) => name === "fix").map(({ values }) => values.count);
  const now = await station.waitFor("fix", undefined, { sinceMs: station.nowMs() - 1000, timeoutMs: 6000 });
  expect(now.count - counts().at(-1)).toBeGreaterThan(60);
  expect(shown.state().position.fix.latitude).toBe(now.north);
  expect(shown.state().alarms.map(({ key }) => key)).not.toContain("fix.volts");

  const seen = [];
  await flight.until(() => {
    const { readings, position } = shown.state();
    seen.push([station.latest.fix.count, readings.fix.values.count, position.fix.latitude]);
    return counts().at(-1) > now.count + 200;
  });
  for (const at of [0, 1, 2])
    expect(seen.filter((row, index) => row[at] < seen[index - 1]?.[at])).toEqual([]);
  expect(
    shown.state().alarms.find(({ key }) => key === "fix.volts"),
    "what the backlog held",
  ).toMatchObject({
    endedMs: expect.any(Number),
  });
  expect(shown.timeline.positions.trackOf(shown.state().aircraft.name).count).toBe(counts().length);
  await station.close();
  const recorded = (await readEntries(flight.record)).filter(({ name }) => name === "fix");
  expect(recorded.map(({ values }) => values.count)).toEqual(counts().map((_, at) => at + 1));
});

it("shows in an attached program's `latest`, while its `entry` listeners get each sample once and in order", async () => {
  const { flight, station } = await start((await bundleApp(glider("spool: flashSpool()"), { baud })).code);
  const services = await startServices(station, { httpPort: 0 });
  onTestFinished(() => services.close());
  const script = await Station.attach(services.url);
  onTestFinished(() => script.close());
  const [counts, shown] = [[], []];
  const look = () => shown.push({ latest: script.latest.fix?.count, last: counts.at(-1) });
  script.on("entry", (entry) => entry.name === "fix" && counts.push(entry.values.count) && look());
  script.on("present", look);
  const runUntil = async (condition) => {
    for (const endMs = flight.nowMs + 120_000; !condition(); await sleep(5)) {
      expect(flight.nowMs).toBeLessThan(endMs);
      await station.wait(100);
    }
  };
  await runUntil(() => counts.length > 0);
  flight.configure("both", { outage: true });
  flight.board.evaluate("fill(80)");
  await station.wait(15_000);
  flight.heal();
  const takenCount = (flight.nowMs / 200) | 0;

  await runUntil(() => script.latest.fix.count >= takenCount);
  expect(script.latest.fix.count - counts.at(-1)).toBeGreaterThan(60);
  await runUntil(() => counts.at(-1) === script.latest.fix.count);
  expect(counts).toEqual(counts.map((_, at) => counts[0] + at));
  expect(shown.filter(({ latest, last }, at) => latest < last || latest < shown[at - 1]?.latest)).toEqual([]);
});

it("is the last sample that a full backlog refused, and raises its alarm at once", async () => {
  const { flight, station, shown } = await start((await bundleApp(glider(""), { baud })).code);
  flight.configure("both", { outage: true });
  flight.board.evaluate("fill(80)");
  await station.wait(15_000);
  flight.board.evaluate("volts = 9");
  await station.wait(1000);
  flight.board.evaluate("clearInterval(timer)");
  flight.heal();
  await station.waitFor("fix", ({ volts }) => volts === 9, { timeoutMs: 6000 });
  expect(shown.state().alarms.map(({ key }) => key)).toContain("fix.volts");
  await station.wait(10_000);
  expect(flight.entries.filter(({ values }) => values?.volts === 9)).toEqual([]);
});

it("passes an earlier boot's spool, for a station that has no definitions yet", async () => {
  const flight = new StationFlight((await bundleApp(glider("spool: flashSpool()"), { baud })).code, {
    radio,
  });
  flight.board.evaluate("fill(200)");
  flight.run(30_000);
  flight.reboot();
  flight.board.evaluate("volts = 11");
  const station = await flight.startStation();
  await station.waitFor("fix", ({ volts }) => volts === 11, { timeoutMs: 15_000 });
  expect(flight.entries.filter(({ name }) => name === "bulk").length).toBeLessThan(50);
  expect(flight.entries.filter(({ kind }) => kind === "raw")).toEqual([]);
});

it("reaches a ground program in the places of older MAVLink frames, with their numbers", async () => {
  const { code } = await bundleFirmware({ entry: examplePath("mavlink-bridge.ts"), settings: { baud } });
  const { flight, station, shown } = await start(code);
  const [got, program] = [[], new MavlinkRadio({ onDatagram() {}, label: "" }, shown)];
  shown.on("entry", (entry) => entry.kind === "telemetry" && got.push(...program.datagramsOf(entry)));
  shown.on("present", (sample) => program.datagramsOf(sample));
  const layout = dialect().layouts.get(33);
  let count = 0;
  const stop = flight.every(200, () => {
    const payload = Buffer.alloc(28, count);
    payload.writeUInt32LE(count);
    const position = frameOf({ id: 33, sequence: 2 * count, payload: [...payload], dialectByte: 104 });
    const other = frameOf({ id: 27, sequence: 2 * count + 1, payload: Array(26).fill(count++) });
    flight.board.evaluate(`Serial2.inject(atob("${Buffer.concat([position, other]).toString("base64")}"))`);
  });
  await station.wait(2000);
  flight.configure("both", { outage: true });
  await station.wait(12_000);
  flight.heal();
  const countThen = count;
  await station.waitFor("GLOBAL_POSITION_INT", (values) => values.time_boot_ms >= countThen - 5, {
    timeoutMs: 6000,
  });
  expect(got.length).toBeLessThan(countThen);
  await station.wait(20_000);
  stop();
  await station.wait(4000);
  expect(got.map((frame) => frame[frame[0] === 0xfe ? 2 : 4])).toEqual(
    Array.from({ length: 2 * count }, (_, at) => at % 256),
  );
  const times = got
    .filter((frame) => mavlinkIdOf(frame) === 33)
    .map((frame) => valuesOf(frame, layout).time_boot_ms);
  expect(times).toEqual(times.toSorted((a, b) => a - b));
  expect(times[countThen >> 1]).toBeGreaterThanOrEqual(countThen - 5);
  expect(times.at(-1)).toBe(count - 1);
});
