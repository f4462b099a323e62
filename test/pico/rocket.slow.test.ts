import { join } from "node:path";
import { expect, test } from "vitest";
import { withConsolePort } from "../../hil/board/pico/flashing.js";
import { profile } from "../../hil/ether/index.js";
import { StationEnd } from "../../hil/rig/station-end.js";
import { BoardConsole } from "../../host/flash/board-console.js";
import { pullByCable } from "../../host/pull/by-cable.js";
import { openRecording } from "../../host/record/reader.js";
import { SPOOL_PENDING_EXPRESSION } from "../../shared/gdp/spool-format.js";
import { EXAMPLES } from "../docs/manual.js";
import { tempDir } from "../support/cli.js";
import { describeOnPico, flyOnPico } from "../support/pico.js";
import { entryOf, KEY } from "./support.js";

const ROCKET = EXAMPLES.find(({ page }) => page.endsWith("rocket.md")).code;

/** It feeds a watchdog by itself, and its files lie behind one that a compaction removes. */
const CAMERA = `import { defineMessages, flashSpool, offerFiles, startApp } from "kiteline/firmware";
  const storage = require("Storage");
  globalThis.shoot = () => {
    const log = storage.open("log.csv", "w");
    storage.write("junk", "x".repeat(100));
    for (let at = 0; at < 3000; at += 100) storage.write("a.bin", E.toString(new Uint8Array(100).map((_, n) => at + n)), at, 3000);
    for (let line = 0; line < 450; line++) log.write(line + ",abcdef\\n");
    storage.erase("junk");
  };
  const app = startApp(defineMessages({ air: { kind: "telemetry", fields: { n: { type: "u32" } } } }), {
    spool: flashSpool({ sizeBytes: 2108 }), files: offerFiles({ storage: /./ }),
  });
  E.enableWatchdog(3, false);
  let n = 0;
  globalThis.timeHandlers = (start) => {
    globalThis.longestMs = 0;
    globalThis.setTimeout = (run, delayMs, value) =>
      start(() => { const from = getTime(); run(value); longestMs = Math.max(longestMs, 1000 * (getTime() - from)); }, delayMs);
    globalThis.stopTiming = () => { globalThis.setTimeout = start; return longestMs; };
  };
  setInterval(() => { E.kickWatchdog(); app.send.air({ n: n++ }); }, 200);`;

function pull(flight, folder: string, eraseSpool: boolean) {
  return withConsolePort(flight.pico, async (port, clock) => {
    const board = new BoardConsole(clock);
    const options = {
      recordFolder: folder,
      fileFolder: join(folder, "by-cable"),
      timeoutMs: 600_000,
      eraseSpool,
    };
    await board.open(port, 0);
    return pullByCable(board, { ...options, onStep() {}, startMeter: () => () => {} }).finally(() =>
      board.close(),
    );
  });
}

async function samplesIn(path: string, name: string) {
  const [recording, samples] = [await openRecording(path), []];
  for await (const entry of recording.entries({ kinds: ["telemetry"] }))
    if (entry.name === name) samples.push(entry);
  recording.close();
  return samples;
}

describeOnPico("pulling", () => {
  test("the guide's rocket tells its apogee and position in time, and its whole log comes by cable", async () => {
    const [folder, radio] = [tempDir(), profile("e32-2.4k")];
    const flight = await flyOnPico(entryOf(ROCKET), { radio });
    const station = await new StationEnd(flight).open({ baud: radio.baud, recordFolder: folder });
    await station.waitFor("fix");
    expect((await station.send.launch()).outcome).toBe("done");
    const apogee = new Promise((heard) =>
      station.on("entry", (entry) => entry.name === "apogee" && heard(entry)),
    );
    expect(await station.waitFor("apogee")).toEqual({ height: 500 });
    const { timeMs, sampleMs } = await apogee;
    const { turnMs } = station.status().link;
    await station.waitFor("fix", undefined, { sinceMs: sampleMs, timeoutMs: 3 * turnMs });
    const fixMs = station.nowMs() - sampleMs;
    await station.close();
    const heard = (await samplesIn(station.recordingPath, "boost")).length;
    expect(timeMs - sampleMs).toBeLessThan(3 * turnMs);
    expect(heard).toBeLessThan(600);

    flight.run(2000);
    flight.reboot();
    flight.run(1000);
    const { spool } = await pull(flight, folder, true);
    const boost = await samplesIn(station.recordingPath, "boost");
    const spanMs = boost.at(-1).sampleMs - boost[0].sampleMs;
    if (process.env.KITELINE_FIGURES)
      console.log({
        apogeeMs: timeMs - sampleMs,
        fixMs,
        turnMs,
        heard,
        spanMs,
        spool,
        program: flight.build.storageBytes,
      });
    expect(spool).toMatchObject({
      recording: station.recordingPath,
      undecoded: 0,
      unplaced: 0,
      erased: true,
    });
    expect(boost.map(({ values }) => values.count)).toEqual([...Array(1001).keys()]);
    expect(Math.abs(boost.at(-1).sampleMs - sampleMs)).toBeLessThan(300);
    expect(await samplesIn(station.recordingPath, "apogee")).toHaveLength(1);
    flight.run(500);
    expect(flight.ask(`[KITELINE_RUNNING,${SPOOL_PENDING_EXPRESSION}]`)).toEqual([
      flight.build.bundle.buildId,
      0,
    ]);
  });

  test("a keyed app's files come by radio through a compaction, and by cable under a watchdog", async () => {
    const folder = tempDir();
    const flight = await flyOnPico(entryOf(CAMERA), { key: KEY });
    const station = await new StationEnd(flight).open({ key: KEY, recordFolder: folder });
    flight.run(500);
    flight.ask("E.enableWatchdog(20,false),shoot(),E.enableWatchdog(3,false)");
    const expected = {
      "a.bin": Buffer.from(Array.from({ length: 3000 }, (_, at) => at & 255)),
      "log.csv": Buffer.from(Array.from({ length: 450 }, (_, line) => `${line},abcdef\n`).join("")),
    };
    await station.ready();
    flight.ask("timeHandlers(setTimeout)");
    flight.pico.resetFigures();
    expect((await station.listFiles()).map(({ name }) => name)).toEqual(Object.keys(expected));
    expect((await station.fetchFile("a.bin")).bytes).toEqual(expected["a.bin"]);
    const [figures, handlerMs] = [flight.pico.figures(), flight.ask("stopTiming()")];
    if (process.env.KITELINE_FIGURES) console.log({ ...figures, handlerMs });
    // Three million instructions.
    expect(handlerMs).toBeLessThan(50);
    station.actOnFiles({ action: "fetch", name: "log.csv" });
    while (!station.fileList.files[1].receivedBytes) await station.wait(20);
    flight.ask('setTimeout(require("Storage").compact,0)');
    expect((await station.fetchFile("log.csv")).bytes).toEqual(expected["log.csv"]);
    await station.close();

    flight.run(5000);
    const { spool, files } = await pull(flight, folder, true);
    expect(files.map(({ state, sizeBytes }) => [state, sizeBytes])).toEqual(
      Object.values(expected).map(({ length }) => ["saved", length]),
    );
    const counts = (await samplesIn(spool.recording, "air")).map(({ values }) => values.n);
    expect([spool.erased, spool.messages > 20, counts]).toEqual([true, true, [...counts.keys()]]);
  });
});
