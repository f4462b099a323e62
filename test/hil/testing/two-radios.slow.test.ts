import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { simulate } from "../../../hil/testing/index.js";
import { describePaths } from "../../../host/station/describe.js";
import { tempDir } from "../../support/cli.js";
import { projectOf } from "../../support/projects.js";
import { readEntries } from "../../support/recording.js";

const APP = `import { defineMessages, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    probe: { kind: "telemetry", fields: { count: { type: "u32" } } },
    ping: { kind: "command", fields: {} },
  }), { commands: { ping() {} } });
  let count = 0;
  setInterval(() => app.send.probe({ count: count++ }), 500);`;

it("flies a project's two radios, cuts each, and records what the station says of them", async () => {
  const project = projectOf({ secondRadio: { baud: 9600, uart: "Serial6" } }, APP);
  const record = join(tempDir(), "flight.mcap");
  const flight = await simulate({ project, record, radio: "clean", secondRadio: "e32-2.4k", paid: "second" });
  onTestFinished(flight.close);
  const { station } = flight;
  expect(describePaths(station.status())).toEqual([
    expect.stringMatching(/^the simulated radio: in use, round trip/),
    expect.stringMatching(/^the second radio: spare, .*paid, \d+ B so far$/),
  ]);
  // A paid spare rests for 10 s, and LoRa is down only after four turns more.
  for (const [radio, cutMs] of [
    [flight.radio, 10_000],
    [flight.secondRadio, 35_000],
  ]) {
    radio.set({ outage: true });
    await flight.run(cutMs);
    expect(await station.send.ping()).toMatchObject({ outcome: "done" });
    expect(station.status()).toMatchObject({
      state: "up",
      warnings: expect.arrayContaining([expect.objectContaining({ code: "no-spare" })]),
    });
    radio.heal();
    await flight.run(18_000);
  }
  expect([station.status().warnings, flight.board.errors]).toEqual([undefined, []]);
  expect(flight.board.printed).toEqual([]);
  expect(() => flight.board.uart("Serial6")).toThrow(/is the radio's/);
  await flight.close();

  const entries = await readEntries(record);
  const counts = entries.flatMap(({ name, values }) => (name === "probe" ? values.count : []));
  expect([counts.length > 140, counts]).toEqual([true, counts.map((_, at) => at)]);
  const told = entries.filter(({ code }) => ["path", "spare", "no-spare"].includes(code));
  expect(told.map(({ level, text }) => `${level} ${text.replace(/ nothing is heard.*/, "")}`)).toEqual([
    "info Using the simulated radio",
    "info Ready as the spare: the second radio",
    "info Using the second radio",
    "warning There is no spare radio: on the simulated radio",
    "info Ready as the spare: the simulated radio",
    "info Using the simulated radio",
    "warning There is no spare radio: on the second radio",
    "info Ready as the spare: the second radio",
  ]);
  const states = entries.flatMap(({ status }) => status?.paths.map(({ state }) => state).join() ?? []);
  expect(states).toEqual(expect.arrayContaining(["up,up", "down,up", "up,down"]));
});
