import { describe, expect, it } from "vitest";
import { DEAF_PROFILES, DIRECTIONS } from "../../hil/ether/index.js";
import { Pair } from "../../hil/rig/index.js";
import { createBudget } from "../../shared/link/duty-cycle.js";
import { describeRadio } from "../../shared/path/findings.js";

const HOUR_MS = 3_600_000;
const STEP_MS = 60_000;
const ONE_PERCENT = { share: 0.01, airBytesPerSecond: 300 };

const open = (setup) => new Pair({ radio: DEAF_PROFILES["e32-2.4k"], seed: 1, ...setup });

/** The most that each radio was on the air in any hour, as the ether saw it, as a share of the hour. */
function busiestHour(pair, hours) {
  const totals = { up: [0], down: [0] };
  for (let step = 0; step < (hours * HOUR_MS) / STEP_MS; step++) {
    pair.run(STEP_MS);
    for (const direction of DIRECTIONS) totals[direction].push(pair.ether.counters(direction).airtimeMs);
  }
  const most = (ms) => Math.max(...ms.slice(HOUR_MS / STEP_MS).map((total, at) => total - ms[at])) / HOUR_MS;
  return { up: most(totals.up), down: most(totals.down) };
}

describe("a duty cycle", () => {
  it("is kept in every hour by a full link that stays up and takes commands promptly", () => {
    const pair = open({ options: { dutyCycle: ONE_PERCENT } });
    const states = new Set();
    const waitsMs = [];
    let bytes = 0;
    pair.aircraft.saturate(() => new Uint8Array(32));
    pair.ground.onGdp = (payload) => {
      bytes += payload.length;
    };
    pair.aircraft.onGdp = () => waitsMs.push(pair.nowMs % 600_000);
    pair.every(600_000, () => pair.ground.sendGdp(Uint8Array.of(1)));
    pair.every(30_000, () => states.add(pair.ground.endpoint.status(pair.nowMs).state));
    const { up, down } = busiestHour(pair, 2);
    expect(Math.max(up, down)).toBeLessThan(0.01);
    expect(down).toBeGreaterThan(0.005);
    expect(bytes).toBeGreaterThan(4000);
    expect([...states]).toEqual(["up"]);
    expect(waitsMs.length).toBe(11);
    expect(Math.max(...waitsMs)).toBeLessThan(3000);
    expect(describeRadio(pair.ground.endpoint.status(pair.nowMs).radio)).toMatch(/keeps to a duty cycle/);
    pair.checker.assertHeld();
  });

  it("is kept under floods of WDP, by clocks that are 15% fast", () => {
    const fast = { drift: 0.15 };
    const pair = open({ options: { dutyCycle: ONE_PERCENT }, aircraft: fast, ground: fast, check: false });
    pair.aircraft.saturate(() => new Uint8Array(32));
    pair.every(2000, () => {
      for (const end of [pair.ground, pair.aircraft]) end.sendWdp(0, new Uint8Array(60).fill(0xc1));
    });
    const { up, down } = busiestHour(pair, 2);
    expect(Math.max(up, down)).toBeLessThan(0.01);
  });

  it("is kept by ends that call in vain, which still connect when they can", () => {
    const pair = open({ options: { dutyCycle: ONE_PERCENT } });
    pair.configure("both", { outage: true });
    const { up, down } = busiestHour(pair, 1.5);
    expect(Math.max(up, down)).toBeLessThan(0.01);
    pair.heal();
    pair.aircraft.sendGdp(Uint8Array.of(1));
    expect(pair.drain(900_000)).toBe(true);
  });

  it("that only the aircraft has paces the ground too", () => {
    const pair = open({ aircraft: { options: { dutyCycle: { ...ONE_PERCENT, share: 0.1 } } } });
    pair.aircraft.saturate(() => new Uint8Array(32));
    const { up, down } = busiestHour(pair, 1);
    expect(up).toBeLessThan(0.02);
    expect(down).toBeLessThan(0.1);
    expect(pair.ground.endpoint.status(pair.nowMs).counters.sessions).toBe(1);
  });

  it.each([
    [{ share: 0 }, /share above 0/],
    [{ share: 10 }, /up to 1/],
    [{ airBytesPerSecond: undefined }, /airBytesPerSecond/],
    [{ packetBytes: 0 }, /packetBytes/],
    [{ share: 0.001 }, /1080 bytes an hour, too few/],
  ])("is refused with %o", (change, error) => {
    expect(() => createBudget({ ...ONE_PERCENT, ...change })).toThrow(error);
  });
});
