import { describe, expect, it } from "vitest";
import { Field } from "../../support/field.js";
import { readEntries } from "../../support/recording.js";
import { bundleApp } from "../../support/typed-flight.js";
import { withoutSyncs } from "../record/fixtures.js";

withoutSyncs();

const { code, buildId } = await bundleApp(`import { defineMessages, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    add: { kind: "command", fields: { a: { type: "u8" } }, reply: { sum: { type: "u16" } } },
    crash: { kind: "command", fields: {} },
    starve: { kind: "command", fields: {} },
    settings: { kind: "parameters", fields: { gain: { type: "u8", default: 3 } } },
  }), {
    commands: {
      add: (command) => ({ sum: command.a + 300 }),
      crash() { setTimeout(() => { throw new Error("boom"); }, 1); },
      starve() { process.memory = () => ({ free: 40, total: 2500, usage: 2460 }); },
    },
  });
  app.log("warning", "low battery");`);

async function connect(options = {}) {
  const field = new Field();
  const board = field.board(code);
  const ground = await field.station(options);
  await field.until(() => ground.station.parameters);
  return { field, board, ground, station: ground.station };
}

describe("a station", () => {
  it("records the running build, parameters, replies, the log and markers", async () => {
    const locateError = (_stack, build) => `app.ts:10 of ${build}`;
    const { field, station, ground } = await connect({ locateError });
    station.sendCommand("add", { a: 5 }, { requestId: "r1" });
    station.setParameter("gain", 9);
    station.sendCommand("crash");
    const marker = station.mark("stall", station.nowMs() - 500);
    expect(() => station.mark("x".repeat(501))).toThrow(/limit of 500/);
    await field.run(3000);
    expect(station.status().aircraft.build).toBe(buildId);
    await ground.close();

    const recorded = (kind) => readEntries(station.recordingPath, { kinds: [kind] });
    expect((await recorded("aircraft")).at(-1).aircraft.build).toBe(buildId);
    expect((await recorded("parameters")).map(({ values }) => values)).toEqual([{ gain: 3 }, { gain: 9 }]);
    expect(await recorded("outcome")).toMatchObject([
      { name: "add", outcome: "done", reply: { sum: 305 }, requestId: "r1" },
      { name: "set gain", outcome: "done" },
      { name: "crash", outcome: "done" },
    ]);
    expect(await recorded("log")).toMatchObject([
      { level: "warning", text: "low battery", id: {} },
      { level: "error", text: expect.stringContaining("boom"), source: `app.ts:10 of ${buildId}` },
    ]);
    expect(await recorded("marker")).toEqual([marker]);
  });

  it("warns of a board that is low on memory, until that restarts", async () => {
    const { field, board, station, ground } = await connect();
    station.sendCommand("starve");
    await field.until(() => ground.events("low-memory").length > 0, 60_000);
    expect(station.status().warnings).toMatchObject([{ text: expect.stringContaining("40 of 2500") }]);
    board.reboot();
    await field.until(() => ground.events("aircraft-restarted").length > 0);
    expect(station.status().warnings).toBeUndefined();
  });
});
