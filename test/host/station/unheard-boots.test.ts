import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { PROFILES } from "../../../hil/ether/index.js";
import { loadRadio } from "../../../hil/scenario/radio.js";
import { exportRecording } from "../../../host/export/export.js";
import { Player } from "../../../host/flight/player.js";
import { openRecording } from "../../../host/record/reader.js";
import { Field } from "../../support/field.js";
import { readEntries } from "../../support/recording.js";
import { bundleApp } from "../../support/typed-flight.js";
import { withoutSyncs } from "../record/fixtures.js";

const ROCKET = `import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    fix: { kind: "telemetry", fields: {
      count: { type: "u16" },
      latitude: { type: "f64", role: "latitude" },
      longitude: { type: "f64", role: "longitude" },
    } },
  }), { spool: flashSpool({ sizeBytes: 32768 }) });
  let count = 0;
  setInterval(() => {
    if (count === 30) app.log("apogee");
    app.send.fix({ count, latitude: 47 + count++ / 1e4, longitude: 8 });
  }, 250);`;
const { code } = await bundleApp(ROCKET);

withoutSyncs();

/** Flies so many boots of 15 s with no station, and then drains them. */
async function drained(radio, boots, mishap = async (_field, ground) => ground) {
  const field = new Field(radio);
  const rocket = field.board(code);
  for (let boot = 0; boot < boots; boot++) {
    await field.run(15_100);
    rocket.reboot();
  }
  const ground = await mishap(field, await field.station());
  await field.until(
    () => ground.entries.some(({ name, placed }) => name === "fix" && placed !== false),
    200_000,
  );
  await ground.close();
  const path = ground.station.recordingPath;
  const entries = await readEntries(path);
  const unheard = entries.filter(({ name, placed }) => name === "fix" && placed === false);
  return { path, entries, unheard, folder: field.folder };
}

function expectTrueSpacing(samples) {
  expect(samples.length).toBeGreaterThan(50);
  for (const { sampleMs, aircraftMs, values } of samples) {
    expect(Math.abs(aircraftMs - samples[0].aircraftMs - 250 * values.count)).toBeLessThan(5);
    expect(sampleMs - samples[0].sampleMs).toBeCloseTo(aircraftMs - samples[0].aircraftMs, 2);
  }
}

it("a flight that no station heard keeps its spacing in the recording, the charts and the exports", async () => {
  const { path, entries, unheard, folder } = await drained(PROFILES.clean, 1);
  expectTrueSpacing(unheard);
  const live = entries.find(({ name, placed }) => name === "fix" && placed !== false);
  expect([live.aircraftMs < 1000, unheard.at(-1).sampleMs < live.sampleMs]).toEqual([true, true]);
  const line = entries.find(({ kind }) => kind === "log");
  expect([line.placed, Math.abs(line.sampleMs - unheard[30].sampleMs) < 5]).toEqual([false, true]);
  expect(entries.filter(({ code }) => code === "unheard-boot")).toHaveLength(1);

  const recording = await openRecording(path);
  const player = new Player(recording);
  await player.load();
  const window = { fromMs: player.state().startMs, toMs: unheard.at(-1).sampleMs, buckets: 1000 };
  const { timesMs } = await player.timeline.history.query("fix", ["count"], window);
  expect(timesMs).toEqual(unheard.map(({ sampleMs }) => sampleMs));

  const exported = async (format) => {
    await exportRecording(recording, { format, output: join(folder, format) });
    return readFileSync(join(folder, format), "utf8");
  };
  const [head, ...rows] = (await exported("csv")).split("\r\n").map((row) => row.split(","));
  expect(head.at(-1)).toBe("aircraft_s");
  expect(rows.slice(0, unheard.length).map((row) => [row[0], Math.round(1000 * Number(row.at(-1)))])).toEqual(
    unheard.map(({ aircraftMs }) => ["", aircraftMs]),
  );
  const [track] = (await exported("gpx")).split("</trk>");
  expect([track.includes("time of day unknown"), track.match(/<trkpt/g).length]).toEqual([
    true,
    unheard.length,
  ]);
  recording.close();
});

it("two such flights follow each other, over LoRa and through a restart of the station", async () => {
  const { unheard } = await drained(loadRadio("e32-2.4k"), 2, async (field, ground) => {
    await field.until(() => ground.entries.some(({ placed }) => placed === false), 200_000);
    await ground.kill();
    return field.station();
  });
  const boots = [...new Set(unheard.map(({ id }) => id.stream))];
  expect(boots).toHaveLength(2);
  for (const boot of boots) expectTrueSpacing(unheard.filter(({ id }) => id.stream === boot));
  const times = unheard.map(({ sampleMs }) => sampleMs);
  expect(times).toEqual(times.toSorted((a, b) => a - b));
});
