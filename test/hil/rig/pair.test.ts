import { describe, expect, it } from "vitest";
import { PROFILES } from "../../../hil/ether/index.js";
import { Pair } from "../../../hil/rig/index.js";
import { chatter, joinWrites, recordWire } from "../../support/link.js";

/** Writes a byte every 100 ms by its own clock, and notes every call. */
function ticker() {
  const end = {
    polledMs: [],
    pieces: [],
    dueMs: -Infinity,
    sendWdp: () => false,
    sendGdp: () => false,
    receive: (bytes) => end.pieces.push(bytes.length),
    poll(nowMs) {
      end.polledMs.push(nowMs);
      end.dueMs = nowMs + 100;
      return Uint8Array.of(1);
    },
    nextPollMs: () => end.dueMs,
  };
  return end;
}

const open = (setup = {}) => new Pair({ radio: PROFILES.clean, seed: 7, create: ticker, ...setup });

describe("the pair", () => {
  it("polls each end when it asks, by its own offset and drifting clock", () => {
    const pair = open({ aircraft: { clockStartMs: 5000, drift: 0.02 } });
    pair.run(10_050);
    expect(pair.ground.endpoint.polledMs).toHaveLength(101);
    expect(pair.aircraft.endpoint.polledMs).toHaveLength(103);
    expect(pair.aircraft.endpoint.polledMs.at(-1)).toBeCloseTo(5000 + 10_200, 6);
  });

  it("reboots an end: it hears nothing while off, and its clock starts again", () => {
    const pair = open({ aircraft: { clockStartMs: 5000 } });
    pair.run(1050);
    const old = pair.aircraft.endpoint;
    pair.aircraft.reboot({ downMs: 500 });
    pair.run(700);
    expect(old.pieces).toHaveLength(11);
    expect(pair.aircraft.endpoint).toMatchObject({ polledMs: [5000, 5100, 5200], pieces: [1, 1] });
  });

  it.each([
    ["inside it", 100, 2050],
    ["that outlasts it", 1000, 2250],
  ])("keeps an end stalled through a second stall %s, until both are over", (_, forMs, untilMs) => {
    const pair = open();
    pair.at(1050, () => pair.ground.stall(1000));
    pair.at(1250, () => pair.ground.stall(forMs));
    pair.run(untilMs - 1);
    expect(pair.ground.isAwake).toBe(false);
    pair.run(2);
    expect(pair.ground.endpoint.polledMs.slice(-2)).toEqual([1000, untilMs]);
  });

  it("keeps nothing for the next boot of an end that loses power in a stall", () => {
    const pair = open();
    pair.at(1050, () => pair.ground.stall(1000));
    pair.at(1250, () => pair.ground.reboot({ downMs: 500 }));
    pair.run(2060);
    expect(pair.ground.endpoint).toMatchObject({ polledMs: [300], pieces: [] });
  });

  it("cuts what arrives into pieces of any size up to the limit", () => {
    const pair = open({ maxChunkBytes: 3 });
    pair.transmit("down", new Uint8Array(500));
    pair.run(150);
    expect(new Set(pair.ground.endpoint.pieces)).toEqual(new Set([1, 2, 3]));
    expect(pair.ground.endpoint.pieces.reduce((sum, length) => sum + length)).toBe(502);
  });

  it("runs actions at their times, and those of one moment in order", () => {
    const pair = open();
    const log = [];
    const stop = pair.every(20, () => log.push(pair.nowMs));
    pair.at(30, () => log.push("a"));
    pair.at(30, () => log.push("b"));
    pair.at(50, stop);
    pair.run(100);
    expect(log).toEqual([20, "a", "b", 40]);
    expect(() => pair.at(99, stop)).toThrow("in the past");
  });

  it("names an end that spins, and the seed", () => {
    const pair = open({ create: () => ({ ...ticker(), poll: () => undefined }) });
    expect(() => pair.run(10)).toThrow(/the aircraft spins.*seed 7/);
  });

  it("repeats a run byte for byte from its seed, and another seed gives another", () => {
    const fly = (seed) => {
      const pair = new Pair({ radio: PROFILES["erase-20"], seed, maxChunkBytes: 5 });
      const wire = recordWire(pair);
      chatter(pair);
      pair.run(3000);
      return joinWrites([...wire.up, ...wire.down]).toString("hex");
    };
    expect(fly(1)).toBe(fly(1));
    expect(fly(2)).not.toBe(fly(1));
  });
});
