import { mkdirSync, rmdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { shortHash } from "../../../host/mqtt/topics.js";
import {
  BROKER_SKIP_NOTE,
  hasBroker,
  openFleet,
  startBroker,
  startFleet,
  startFlying,
  subscribe,
} from "../../support/broker.js";
import { runCli, startCli, tempDir, until } from "../../support/cli.js";
import { readEntries } from "../../support/recording.js";

const HOUR_MS = 3_600_000;

const isWell = ({ status, alarms }) => status?.state === "up" && alarms.length === 0;
const isLost = ({ alarms }) => alarms.some(({ text }) => text === "Link lost");
const isAt = (latitude) => (card) => card.position?.fix.latitude === latitude;
const fixesIn = (entries) => entries.filter(({ name }) => name === "gps");

describe.skipIf(!hasBroker)(`a fleet${BROKER_SKIP_NOTE}`, () => {
  it("refuses to start in a folder that another is using, under any path and name", async () => {
    const broker = await startBroker();
    const { folder, logged } = await openFleet(broker);
    const args = ["fleet", "--mqtt", broker.url, "--folder", ".", "--mqtt-name", "other", "--http-port", "0"];
    const { code, stderr } = await runCli(args, { cwd: folder });
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/^kiteline: another fleet is recording in .*\n$/),
    ]);
    expect(logged).toHaveLength(1);
  });

  it("acknowledges nothing while it cannot open a recording, and goes on beside one that is no recording", async () => {
    const [broker, folder] = [await startBroker(), tempDir()];
    const stem = join(folder, `glider_${shortHash("glider")}`);
    writeFileSync(`${stem}.mcap`, "the club's rules");
    mkdirSync(`${stem}-2.mcap`);
    const first = await openFleet(broker, folder);
    const station = await startFlying(broker.url, { latitude: 47 });
    await until(() => first.fleet.overview().broker.problem?.includes("wait at the broker"));
    await sleep(1200);
    await station.land();
    await first.close();

    rmdirSync(`${stem}-2.mcap`);
    const second = await openFleet(broker, folder);
    await second.card(isLost);
    await second.close();
    const indexes = fixesIn(await readEntries(`${stem}-2.mcap`)).map(({ id }) => id.index);
    expect(indexes.sort((a, b) => a - b)).toEqual([...Array(station.sent()).keys()]);
  });

  it("keeps two aircraft of one name apart, through a reboot and its own restart, and warns", async () => {
    const broker = await startBroker();
    let watch = await openFleet(broker);
    const north = await startFlying(broker.url, { station: "hill", stream: 1, latitude: 47 });
    await watch.card(isAt(47));
    await startFlying(broker.url, { station: "car", stream: 1, latitude: 47 });
    await startFlying(broker.url, { station: "hill", stream: 2, latitude: -33 });
    await watch.card(isAt(-33));
    north.reboot(3);
    north.values.longitude = 9;
    await watch.card((card) => card.position?.fix.longitude === 9);
    await watch.close();
    watch = await openFleet(broker, watch.folder);
    await until(() => watch.cards().filter(({ warning }) => warning?.includes("named glider")).length === 2);
    expect(watch.cards().map(({ name, position }) => [name, position.fix.latitude])).toEqual([
      ["glider", 47],
      ["glider (2)", -33],
    ]);
    await sleep(500);
    await watch.close();
    const recordings = await watch.recordings();
    const streams = recordings.map((entries) => [...new Set(fixesIn(entries).map(({ id }) => id.stream))]);
    expect(streams.sort()).toEqual([[1, 3], [2]]);
    for (const entries of recordings)
      expect(entries.filter(({ code }) => code === "namesake")).toHaveLength(1);
  });

  it("shows two plain demos as two aircraft", async () => {
    const [broker, cwd] = [await startBroker(), tempDir()];
    const fleet = await startFleet(broker.url);
    const args = ["demo", "--board", "stand-in", "--radio", "clean", "--no-console", "--mqtt", broker.url];
    for (let count = 0; count < 2; count++) await startCli(args, { cwd }).waitFor(/"name":"gps"/);
    await fleet.waitFor(/More than one aircraft is named demo/);
    await until(async () => (await fleet.state()).aircraft.filter(isWell).length === 2 || sleep(100));
  });

  it("is well again after a station or the broker restarts, with the next flight's home", async () => {
    const broker = await startBroker();
    let watch = await openFleet(broker);
    const first = await startFlying(broker.url, { stream: 1, latitude: 47 });
    await watch.card(isAt(47));
    first.values.latitude = 47.01;
    first.reboot(2);
    await watch.card(isAt(47.01));
    expect(watch.cards()[0].position.home.latitude).toBe(47);
    await first.land();
    await watch.card(isLost);

    const second = await startFlying(broker.url, { station: "car", stream: 3, latitude: 52 });
    await watch.card((card) => isWell(card) && isAt(52)(card));
    await broker.kill();
    await broker.run();
    await watch.close();
    watch = await openFleet(broker, watch.folder);
    second.values.latitude = 52.01;
    const card = await watch.card((each) => isWell(each) && isAt(52.01)(each));
    expect([watch.cards().length, card.position.home.latitude]).toEqual([1, 52]);
  });

  it.each([
    ["put back an hour", 0, -HOUR_MS],
    ["an hour fast, and then right", HOUR_MS, 0],
  ])("follows a station whose clock is %s, and its alarm's value", async (_, beforeMs, afterMs) => {
    const broker = await startBroker();
    const watch = await openFleet(broker);
    const first = await startFlying(broker.url, { latitude: 47, clockErrorMs: beforeMs });
    await watch.card(isAt(47));
    await first.land();
    const second = await startFlying(broker.url, { latitude: 48, clockErrorMs: afterMs, from: first.sent() });
    const { position } = await watch.card((card) => isWell(card) && isAt(48)(card));
    expect(Math.abs(position.fix.timeMs - Date.now())).toBeLessThan(30_000);
    for (const voltage of [10.1, 9.4]) {
      second.values.voltage = voltage;
      await watch.card(({ alarms }) => alarms[0]?.text === `power.voltage ${voltage.toFixed(2)} V`);
    }
  });

  it('takes the will of a station that is named "command"', async () => {
    const broker = await startBroker();
    const watch = await openFleet(broker);
    const { land } = await startFlying(broker.url, { station: "command", latitude: 47 });
    await watch.card(isWell);
    await land();
    // Silence alone would take twice as long.
    await until(() => watch.cards().some(isLost), 5000);
  });

  it("believes an older station, which marks nothing as late, within seconds of its clock going back", async () => {
    const broker = await startBroker();
    const watch = await openFleet(broker);
    const { send } = await subscribe(broker.url, "nothing");
    const tell = (timeMs, state) => {
      const link = { state, counters: {} };
      const status = { state, port: "radio", link, recording: { path: "a.mcap", sizeBytes: 0 } };
      return send("kiteline/glider/status", { kind: "status", timeMs, station: "hill", status });
    };
    await tell(Date.now(), "down");
    await watch.card(isLost);
    await until(
      async () => watch.cards().some(isWell) || tell(Date.now() - HOUR_MS, "up").then(() => sleep(200)),
    );
  });
});
