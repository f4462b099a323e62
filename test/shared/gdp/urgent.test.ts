/** G10: urgent messages, between two endpoints. */

import { describe, expect, it } from "vitest";
import { profile } from "../../../hil/ether/index.js";
import { Endpoint } from "../../../shared/endpoint.js";
import { isUrgent } from "../../../shared/gdp/urgent-format.js";
import { connectedPair, expectRecovery, numbered } from "../../support/link.js";

/** A link that has settled with a backlog of over two minutes, and counts of what arrives. */
function busyPair(name, backlogBytes) {
  const pair = connectedPair({ radio: profile(name), aircraft: { options: { backlogBytes } } });
  const got = { urgent: 0, urgentBytes: 0, bytes: 0 };
  pair.ground.onGdp = (payload, { stream }) => {
    got[isUrgent(stream) ? "urgentBytes" : "bytes"] += payload.length;
    if (isUrgent(stream)) got.urgent++;
  };
  pair.aircraft.saturate(numbered(200, "down"));
  pair.run(name === "sik" ? 5000 : 40_000);
  return { pair, got };
}

describe.each([
  ["sik", 700_000, 700],
  ["e32-2.4k", 30_000, 7000],
])("behind two minutes of backlog on %s", (name, backlogBytes, gapMs) => {
  it("an urgent message arrives within half a second or three turns, and the backlog drains on", () => {
    const { pair, got } = busyPair(name, backlogBytes);
    const next = numbered(16, "urgent");
    const [startMs, startBytes] = [pair.nowMs, got.bytes];
    const delaysMs = [];
    expect(pair.aircraft.sendGdp(new Uint8Array(200))).toBe(false);
    for (let count = 1; count <= 20; count++) {
      const sentMs = pair.nowMs;
      expect(pair.aircraft.sendUrgent(next())).toBe(true);
      pair.runUntil(() => got.urgent === count, 60_000);
      delaysMs.push(pair.nowMs - sentMs);
      pair.run(gapMs + 37 * count);
    }
    const plain = busyPair(name, backlogBytes);
    const plainStartBytes = plain.got.bytes;
    plain.pair.run(pair.nowMs - startMs);
    const share = (got.bytes - startBytes) / (plain.got.bytes - plainStartBytes);
    expect(Math.max(...delaysMs)).toBeLessThan(Math.max(500, 3 * pair.ground.turnMs()));
    expect(share).toBeGreaterThan(0.85);
    pair.checker.assertHeld();
  });

  it("a flood of urgent messages leaves the rest at least as much of the link", () => {
    const { pair, got } = busyPair(name, backlogBytes);
    const next = numbered(100, "urgent");
    const startBytes = got.bytes;
    pair.every(10, () => pair.aircraft.sendUrgent(next()));
    pair.run(15 * gapMs);
    expect(got.urgentBytes).toBeGreaterThan(2000);
    expect(got.bytes - startBytes).toBeGreaterThan(0.9 * got.urgentBytes);
    pair.checker.assertHeld();
  });
});

it("pushes back when its own room is full, takes the largest message alone, and delivers all after an outage", () => {
  const pair = connectedPair({});
  const next = numbered(90, "urgent");
  pair.configure("both", { outage: true });
  expect(Array.from({ length: 11 }, () => pair.aircraft.sendUrgent(next())).lastIndexOf(true)).toBe(9);
  expect(pair.aircraft.sendGdp(next())).toBe(true);
  pair.run(10_000);
  pair.heal();
  pair.run(3000);
  expect(pair.aircraft.sendUrgent(new Uint8Array(1024).fill(0xc1))).toBe(true);
  expectRecovery(pair);
});

it("names a wrong size, and a wrong role", () => {
  const aircraft = new Endpoint({ role: "aircraft", baud: 57_600 });
  expect(() => aircraft.sendUrgent(new Uint8Array(1025), 0)).toThrow(/1 to 1024 bytes long, not 1025/);
  const ground = new Endpoint({ role: "ground", baud: 57_600 });
  expect(() => ground.sendUrgent(Uint8Array.of(1), 0)).toThrow(/only for the aircraft/);
});
