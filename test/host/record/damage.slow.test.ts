import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { seededRandom } from "../../../hil/random.js";
import { CatalogIndex } from "../../../host/entries/catalog-index.js";
import { openRecording } from "../../../host/record/reader.js";
import { Recorder } from "../../../host/record/recorder.js";
import { released } from "../../release/fixtures.js";
import { recordsIn, unitsOf } from "../../support/mcap.js";
import { readEntries } from "../../support/recording.js";
import { exampleFlight } from "../../support/synthetic-flight.js";
import {
  newPath,
  rawEntries,
  record,
  releasedBytes,
  unclosed,
  withoutSyncs,
  writeGroups,
} from "./fixtures.js";

const SECTOR_BYTES = 4096;
/** Raise it, and change the seed, for a longer search. */
const TRIALS = Number(process.env.DAMAGE_TRIALS ?? 24);
const SEED = Number(process.env.DAMAGE_SEED ?? 1);

withoutSyncs();

const isStandIn = ({ code, level }) => code === "recording-damaged" && level === "error";

function groupsOf(seconds) {
  const entries = [...exampleFlight(seconds)];
  return Array.from({ length: Math.ceil(entries.length / 8) }, (_, at) => entries.slice(at * 8, at * 8 + 8));
}

async function closed(seconds) {
  const path = newPath();
  await record(path, ...groupsOf(seconds));
  return readFileSync(path);
}

const RECORDINGS = {
  "version 1's closed": () => readFileSync(released("closed.mcap")),
  "version 1's killed": () => readFileSync(released("killed.mcap")),
  "version 1's long closed": () => releasedBytes("long-closed"),
  "version 1's long killed": () => releasedBytes("long-killed"),
  "today's short closed": () => closed(30),
  "today's short killed": () => unclosed(groupsOf(5)),
  "today's long closed": () => closed(110),
  "today's long killed": () => unclosed(groupsOf(110)),
};

/** Every other flipped bit is in the first bytes of a record, where it does most harm. */
function spoil(bytes, starts, random, trial) {
  const pick = (count) => Math.floor(random() * count);
  const spoilt = Buffer.from(bytes);
  if (trial % 3 === 0) {
    const sectors = Math.ceil(bytes.length / SECTOR_BYTES);
    const start = SECTOR_BYTES * ([0, sectors - 1][trial / 3] ?? pick(sectors));
    const end = Math.min(start + SECTOR_BYTES, bytes.length);
    return { spoilt: spoilt.fill(0, start, end), start, end };
  }
  const start =
    trial % 3 === 1
      ? pick(bytes.length)
      : Math.min(starts[pick(starts.length)] + pick([5, 50][pick(2)]), bytes.length - 1);
  spoilt[start] ^= 1 << pick(8);
  return { spoilt, start, end: start + 1 };
}

/** Checks a read against the units that the damage left alone, and returns the entries that it gave. */
async function expectRead(path, units, { start, end }, label) {
  const recording = await openRecording(path);
  const read = [];
  for await (const batch of recording.batches()) read.push(...batch);
  recording.close();
  expect(recording.ending, label).toBe("damaged");

  const texts = read.filter((entry) => !isStandIn(entry)).map((entry) => JSON.stringify(entry));
  let [at, lostCount] = [0, 0];
  for (const unit of units) {
    // One bit in a compressed chunk is mended.
    const mayFall = unit.start < end && start < unit.end && !(unit.compressed && end - start === 1);
    for (const text of unit.texts) {
      if (texts[at] === text) at++;
      else if (mayFall) lostCount++;
      else expect.fail(`${label}: lost ${text}`);
    }
  }
  expect(at, `${label}: entries that were never written`).toBe(texts.length);
  if (lostCount > 0) expect(read.some(isStandIn), `${label}: the loss is told`).toBe(true);
  const catalogs = new CatalogIndex(recording.catalogs);
  expect(
    read.find((entry) => entry.kind === "telemetry" && !catalogs.messageOf(entry)),
    label,
  ).toBeUndefined();
  return read;
}

describe.each(Object.keys(RECORDINGS))("%s recording, with a flipped bit or a zeroed sector", (name) => {
  it("loses only what is touched, says so, and loses no more to a restart", async () => {
    const bytes = await RECORDINGS[name]();
    const units = unitsOf(bytes).map((unit) => ({
      ...unit,
      texts: unit.entries.map((entry) => JSON.stringify(entry)),
    }));
    const outer = [...recordsIn(bytes)].filter(({ opcode }) => ![5, 0x81, 0x83].includes(opcode));
    const starts = [0, ...outer.map(({ start }) => start), units[1].start, units.at(-1).start];
    const random = seededRandom(SEED);
    const path = newPath();
    for (let trial = 0; trial < TRIALS; trial++) {
      const damage = spoil(bytes, starts, random, trial);
      const { spoilt, start, end } = damage;
      if (spoilt.equals(bytes)) continue;
      const label = `seed ${SEED}, trial ${trial}, bytes ${start} to ${end}`;
      writeFileSync(path, spoilt);
      const read = await expectRead(path, units, damage, label);

      const recorder = await Recorder.open(path);
      const later = { ...rawEntries(0, 1)[0], timeMs: 2e12 };
      await writeGroups(recorder, [[later]]);
      const inFlight = readFileSync(path);
      await recorder.close();
      // Definitions that the damage took may be written again.
      const kept = (entries) =>
        JSON.stringify(entries.filter((entry) => !isStandIn(entry) && entry.kind !== "definitions"));
      expect(kept(await readEntries(path)) === kept([...read, later]), `${label}: after a restart`).toBe(
        true,
      );

      const [aside] = recorder.incidents;
      const summaryStart = [...recordsIn(bytes)].find(({ opcode }) => opcode === 15)?.start;
      const copy = aside ? readFileSync(aside.path) : Buffer.alloc(0);
      const inPlace = aside ? spoilt.length - copy.length : (summaryStart ?? spoilt.length);
      const survivors = Buffer.concat([inFlight.subarray(0, inPlace), copy]);
      expect(survivors.equals(spoilt.subarray(0, survivors.length)), `${label}: every byte is kept`).toBe(
        true,
      );
      if (aside) rmSync(aside.path);
    }
  }, 600_000);
});

describe("a damaged recording", () => {
  it("keeps its size when the length of an early checkpoint is damaged and the station restarts", async () => {
    const bytes = releasedBytes("long-killed");
    const entries = unitsOf(bytes).flatMap((unit) => unit.entries);
    bytes[[...recordsIn(bytes)].find(({ opcode }) => opcode === 0x82).start + 3] ^= 0x20;
    const path = newPath();
    writeFileSync(path, bytes);
    const recorder = await Recorder.open(path);
    await recorder.close();
    expect(recorder.found).toMatchObject({
      ending: "damaged",
      memory: { lastIds: [{ stream: 9, index: 399 }] },
    });
    expect((await readEntries(path)).filter((entry) => !isStandIn(entry))).toEqual(entries);
    expect(readFileSync(recorder.incidents[0].path).equals(bytes)).toBe(true);
  });

  it("gives all but the rest of the damaged group, with one event in its place", async () => {
    const entries = rawEntries(0, 30);
    const bytes = await unclosed([entries.slice(0, 10), entries.slice(10, 20), entries.slice(20)]);
    bytes[bytes.indexOf('"index":15')] ^= 0x40;
    const path = newPath();
    writeFileSync(path, bytes);
    const read = await readEntries(path);
    expect(read.splice(15, 1)).toMatchObject([{ kind: "event", level: "error", code: "recording-damaged" }]);
    expect(read).toEqual([...entries.slice(0, 15), ...entries.slice(20)]);
  });

  it("says how many entries a compressed chunk took with it", async () => {
    const bytes = await closed(60);
    const { start, entries } = unitsOf(bytes)[2];
    const path = newPath();
    writeFileSync(path, bytes.fill(0, start + 100, start + 200));
    const [event] = (await readEntries(path)).filter(isStandIn);
    expect(event).toMatchObject({
      timeMs: entries[0].timeMs,
      text: expect.stringContaining(`; ${entries.length} entries`),
    });
  });
});
