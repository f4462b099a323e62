import { describe, expect, it } from "vitest";
import { connectedPair, numbered, statusOf } from "../../support/link.js";

/** Twenty seconds of a board's messages on a clean line, once the link has settled. */
function fly(everyMs) {
  const pair = connectedPair({ aircraft: { options: { maxFramesPerSecond: 40 } } });
  const next = numbered(4);
  const sentMs = [];
  pair.every(everyMs, () => pair.aircraft.sendGdp(next()) && sentMs.push(pair.nowMs));
  const waitsMs = [];
  pair.ground.onGdp = () => waitsMs.push(pair.nowMs - sentMs[waitsMs.length]);
  pair.run(20_000);
  const counts = () => [pair.aircraft, pair.ground].map((end) => statusOf(end).counters);
  const [before, first] = [counts(), waitsMs.length];
  pair.run(20_000);
  const [up, down] = counts().map(
    ({ framesReceived }, at) => (framesReceived - before[at].framesReceived) / 20,
  );
  return { up, down, longestMs: Math.max(...waitsMs.slice(first)) };
}

describe("a board's part-filled frames", () => {
  it("keep their beat through beacons and statuses, and do not each draw a report", () => {
    const { up, down, longestMs } = fly(20);
    expect(down).toBeLessThan(7.9);
    expect(up).toBeLessThan(2.5);
    expect(longestMs).toBeLessThan(200);
  });

  it("hold back no message that comes after a pause", () => {
    expect(fly(100).longestMs).toBeLessThan(50);
  });
});
