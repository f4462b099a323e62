import { describe, expect, it, onTestFinished, vi } from "vitest";
import { definitionsText, parseCatalog } from "../../../host/messages/parse.js";
import { disagreement } from "../../../host/station/agreement.js";
import { messages } from "./typed-app.js";
import { typedRig } from "./typed-rig.js";

async function start(options = { messages }, radio = undefined) {
  const flight = await typedRig(radio);
  return { ...flight, station: await flight.open(options) };
}

describe.each([
  ["clean", { messages }],
  ["clean", {}],
  ["e32-2.4k", { messages }],
])("on %s (%#)", (radio, options) => {
  it("commands, parameters, controls and samples work from the first call on, and after a reboot", async () => {
    const { station, board, rig } = await start(options, radio);
    const early = station.send.sticks({ roll: 0.9 });
    expect(await station.send.doublet({ amplitude: 5 })).toEqual({
      outcome: "done",
      reply: { count: 1, tag: Uint8Array.of(1, 255) },
    });
    expect(await early).toBe(false);
    expect(() => station.start()).not.toThrow();
    expect(await station.send.doublet({ amplitude: 0 })).toEqual({ outcome: "refused", reason: "too small" });
    expect(await station.set.mode("hard")).toEqual({ outcome: "done" });
    expect(station.parameters).toEqual({ gain: 1, mode: "hard" });

    rig.every(200, () => station.send.sticks({ roll: 0.2 }));
    expect(await station.waitFor("held", ({ roll }) => roll !== 0)).toEqual({
      roll: 0.2,
      tag: Uint8Array.of(97, 98),
    });
    const top = station.latest.gps.altitude + 10;
    expect(await station.waitFor("gps", (gps) => gps.altitude >= top)).toEqual({ altitude: top });
    expect(station.latest.gps.altitude).toBeGreaterThanOrEqual(top);

    board.reboot();
    await station.waitFor("gps", (gps) => gps.altitude < top);
    expect((await station.send.doublet({ amplitude: 5 })).reply.count).toBe(1);
    await station.ready();
    expect(station.parameters.mode).toBe("hard");
    expect(board.errors).toEqual([]);
  });
});

it("sends a set and a command in the order given, although neither is awaited", async () => {
  const { station } = await start();
  await station.ready();
  const names = [];
  station.on("entry", (entry) => entry.kind === "command" && names.push(entry.name));
  await Promise.all([station.set.gain(3), station.send.doublet({ amplitude: 1 }), station.set.gain(4)]);
  expect(names).toEqual(["set gain", "doublet", "set gain"]);
});

it("sends nothing that is misspelt, out of range, or hazardous without consent", async () => {
  const { station, board } = await start();
  await expect(station.send.doublte({})).rejects.toThrow(
    /no command or control message "doublte"; it has sticks, doublet/,
  );
  await expect(station.waitFor("gsp")).rejects.toThrow(/"gsp"; it has gps, held/);
  await expect(station.send.doublet({ amplitude: 11 })).rejects.toThrow(/amplitude/);
  await expect(station.set.gian(2)).rejects.toThrow(/no parameter "gian"/);
  await expect(station.wait(Number.NaN)).rejects.toThrow(/from 0 to/);
  await expect(station.send.cut()).rejects.toThrow(/hazardous: add { confirm: true }/);
  expect(() => station.sendCommand("cut")).toThrow(/hazardous/);
  await station.wait(2000);
  expect(board.printed).toEqual([]);
  await station.send.cut({}, { confirm: true });
  await station.sendCommand("cut", {}, { confirm: true }).outcome;
  expect(board.printed).toEqual(["cut", "cut"]);
});

it("without messages, send asks for consent too, and sendCommand does not", async () => {
  const { station } = await start({});
  await expect(station.send.cut()).rejects.toThrow(/hazardous/);
  expect((await station.sendCommand("cut").outcome).outcome).toBe("done");
});

it("without messages, sticks that find no aircraft are dropped, and need not be awaited", async () => {
  const { station, rig } = await start({});
  rig.configure("both", { outage: true });
  const unhandled = vi.fn();
  process.once("unhandledRejection", unhandled);
  onTestFinished(() => void process.off("unhandledRejection", unhandled));
  station.send.sticks({ roll: 1 }, { timeoutMs: 100 });
  await station.wait(1000);
  expect([rig.nowMs, unhandled.mock.calls]).toEqual([1000, []]);
});

it("refuses an aircraft whose definitions disagree, and records it all the same", async () => {
  const gps = { kind: "telemetry", fields: { altitude: { type: "u16", unit: "ft" } } };
  const { station, board } = await start({ messages: { ...messages, gps } });
  const kinds = new Set();
  station.on("entry", ({ kind }) => kinds.add(kind));
  const why = /disagree with this program's messages: its gps.altitude has unit "m", not "ft"/;
  await expect(station.waitFor("gps")).rejects.toThrow(why);
  await expect(station.send.cut({}, { confirm: true })).rejects.toThrow(why);
  for (const use of [() => station.latest, () => station.parameters, () => station.send.sticks({ roll: 0 })])
    expect(use).toThrow(why);
  await station.wait(2000);
  expect([board.printed, kinds.has("telemetry")]).toEqual([[], true]);
});

it.each([
  [{ beep: messages.hang }, 'it has no message "beep"'],
  [{ gps: { ...messages.gps, kind: "live" } }, 'its gps has kind "telemetry", not "live"'],
  [{ cut: messages.hang }, "its cut has hazardous true, not false"],
  [{ hang: { ...messages.doublet, reply: undefined } }, "it has no field hang.amplitude"],
  [{ doublet: { ...messages.doublet, reply: {} } }, "it has a further field, doublet.reply.count"],
  [{ gps: { ...messages.gps, description: "Only some of the messages, in other words" } }, undefined],
])("tells how definitions differ (%#)", (ours, difference) => {
  const parsed = (definitions) => parseCatalog(definitionsText(definitions)).messages;
  expect(disagreement(parsed(ours), parsed(messages))).toBe(difference);
});

it("latest is the newest by sample time, and never of an unplaced boot or of another aircraft", async () => {
  const { station } = await start();
  await station.waitFor("gps");
  const arrive = (altitude, aheadMs, rest = {}) =>
    station.emit("entry", {
      kind: "telemetry",
      name: "gps",
      sampleMs: station.nowMs() + aheadMs,
      values: { altitude },
      ...rest,
    });
  arrive(900, 20);
  arrive(800, 10);
  arrive(700, 30, { placed: false });
  expect(station.latest.gps).toEqual({ altitude: 900 });
  station.emit("entry", { kind: "aircraft", aircraft: { name: "another" } });
  expect(station.latest).toEqual({});
});

it("a wait takes no stale sample, and ends at its timeout or when the station closes", async () => {
  const { station, rig } = await start();
  await station.waitFor("gps", ({ altitude }) => altitude > 5);
  const startMs = rig.nowMs;
  await station.waitFor("gps", ({ altitude }) => altitude > 5);
  expect(rig.nowMs).toBe(startMs);

  rig.configure("both", { outage: true });
  await station.wait(10_000);
  await expect(station.waitFor("gps", () => true, { timeoutMs: 3000 })).rejects.toThrow(
    /no "gps" passed the test, the last being {"altitude":6}, within 3000 ms; ./,
  );
  expect(rig.nowMs).toBe(startMs + 13_000);
  rig.heal();
  expect((await station.waitFor("gps", () => true, { sinceMs: station.nowMs() })).altitude).toBeGreaterThan(
    31,
  );

  const waiting = expect(station.waitFor("gps", () => false, { timeoutMs: Infinity })).rejects.toThrow(
    "closed",
  );
  await station.close();
  await waiting;
});

it("collects every sample across an outage, and says so when a reboot may have lost some", async () => {
  const { station, rig, board } = await start();
  const { altitude } = await station.waitFor("gps", (gps) => gps.altitude > 5);
  const whole = station.collect("gps");
  rig.configure("both", { outage: true });
  await station.wait(10_100);
  rig.heal();
  expect((await whole.stop()).map(({ values }) => values.altitude - altitude)).toEqual(
    Array.from({ length: 20 }, (_, at) => at + 1),
  );
  const cut = station.collect("gps");
  await station.wait(1000);
  board.reboot();
  await expect(cut.stop()).rejects.toThrow(/may be missing: The aircraft's last boot ended/);
});
