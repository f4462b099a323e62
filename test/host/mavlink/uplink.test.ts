import { describe, expect, it } from "vitest";
import { carrierOf } from "../../../host/mavlink/frames.js";
import { MavlinkUplink } from "../../../host/mavlink/uplink.js";
import { parseCatalog } from "../../../host/messages/parse.js";
import { MavlinkId } from "../../../shared/messages/mavlink.js";
import { timingOf } from "../../../shared/path/timing.js";
import { binary, frameOf, rtcmFrames, rtcmMessage } from "../../support/mavlink.js";

/** A link on which each command takes what its timing says. */
function uplinkOn({ upBytesPerSecond = 300, latencyMs = 400, expiryMs = undefined } = {}) {
  const fields = { frames: { type: "bytes", format: "mavlink", maxBytes: 280 } };
  const catalog = parseCatalog(JSON.stringify({ up: { kind: "command", expiryMs, fields } }));
  const timing = timingOf({ upBytesPerSecond, downBytesPerSecond: 600, latencyMs, loss: 0 });
  const seen = { bytes: "", problems: "", expiries: [] };
  let open = [];
  let nowMs = 0;
  const uplink = new MavlinkUplink({
    onProblem: (text) => (seen.problems += text),
    send(_message, frames, _nowMs, expiresMs, settle) {
      seen.bytes += binary(frames);
      seen.expiries.push(expiresMs);
      return !!open.push({ dueMs: nowMs + timing.answerMs(frames.length, 0), settle });
    },
  });
  return {
    seen,
    give: (frames) => frames.map((frame) => uplink.add(frame, nowMs)),
    run(forMs) {
      for (const endMs = nowMs + forMs; nowMs < endMs; nowMs += 50) {
        for (const { dueMs, settle } of open) if (dueMs <= nowMs) settle("done", undefined, nowMs);
        open = open.filter(({ dueMs }) => dueMs > nowMs);
        uplink.dispatch(carrierOf(catalog, "command"), timing, nowMs);
      }
    },
  };
}

const joined = (frames) => frames.map(binary).join("");

/** A message cut with no fragment flags, so that only its own length tells where it ends. */
const chunks = (id, head, size, form) => (number, bytes) =>
  Array.from({ length: Math.ceil(bytes / size) }, (_, at) => {
    const data = rtcmMessage(number, bytes).slice(size * at, size * (at + 1));
    return frameOf({ form, id, sequence: at, payload: [...head, data.length, ...data] });
  });

describe("corrections", () => {
  it.each([
    ["fragments", rtcmFrames, 430],
    ["full fragments with no empty one behind them", rtcmFrames, 360],
    ["unflagged GPS_RTCM_DATA", chunks(MavlinkId.GpsRtcmData, [0], 180, 2), 800],
    ["GPS_INJECT_DATA of MAVLink 1", chunks(MavlinkId.GpsInjectData, [1, 1], 110, 1), 430],
  ])("in %s go whole or not at all, when there are too many", (_name, cut, bytes) => {
    const link = uplinkOn();
    const messages = Array.from({ length: 40 }, (_, number) => cut(number, bytes));
    for (const frames of messages) {
      link.give(frames);
      link.run(500);
    }
    link.run(20_000);
    const begun = messages.filter(([first]) => link.seen.bytes.includes(binary(first)));
    expect(begun.length).toBeGreaterThan(2);
    expect(link.seen.bytes).toBe(joined(begun.flat()));
    expect(link.seen.problems).toMatch(/stale corrections/);
  });

  it.each([0, 1, 2])("that lack fragment %i are dropped, and the next goes", (lacking) => {
    const link = uplinkOn();
    link.give([...rtcmFrames(1, 430).toSpliced(lacking, 1), ...rtcmFrames(2, 200)]);
    link.run(10_000);
    expect(link.seen.bytes).toBe(joined(rtcmFrames(2, 200)));
    expect(link.seen.problems).toMatch(/2 of corrections that lacked a fragment/);
  });

  it("are not begun if the bridge's own expiry would cut them short", () => {
    const link = uplinkOn({ expiryMs: 2000 });
    link.give([...rtcmFrames(1, 700), ...rtcmFrames(2, 25)]);
    link.run(5000);
    expect(link.seen.bytes).toBe(joined(rtcmFrames(2, 25)));
    expect(link.seen.problems).toMatch(/4 of corrections that are too long for this radio/);
  });
});

it.each([
  [{ upBytesPerSecond: 4000, latencyMs: 60 }, 2000],
  [{ upBytesPerSecond: 40, latencyMs: 3000 }, 15_000],
  [{ upBytesPerSecond: 40, latencyMs: 3000, expiryMs: 2000 }, 2000],
])("a command on %o expires after %i ms", (options, expiresMs) => {
  const link = uplinkOn(options);
  link.give([frameOf({ id: MavlinkId.CommandLong, payload: Array(33).fill(1) })]);
  link.run(50);
  expect(link.seen.expiries).toEqual([expiresMs]);
});

it("heartbeats that wait give way to the newest of the same sender", () => {
  const link = uplinkOn({ latencyMs: 6000 });
  const beats = (sequence) => [255, 254].map((system) => frameOf({ id: 0, system, sequence }));
  for (let second = 0; second < 4; second++) {
    link.give(beats(second));
    link.run(1000);
  }
  expect([link.seen.bytes, link.seen.problems]).toEqual([joined([...beats(0), ...beats(3)]), ""]);
});
