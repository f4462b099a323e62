import { describe, expect, it } from "vitest";
import { seededRandom } from "../../../hil/random.js";
import { parityBytesOf } from "../../../shared/kernels/reed-solomon.js";
import { Damage } from "../../../shared/path/damage.js";

const COSTS = { overheadBytes: 7, leastBytes: 0, mostBytes: 1020, parity: true };

/** Sends so many bytes in the frames that `damage` chooses, and returns its last choice. */
function send(damage, bytes, { errorRate = 0, breakRate = 0 }, costs = COSTS) {
  const random = seededRandom(1, "damage");
  for (let sent = 0; sent < bytes; ) {
    const length = damage.choose(costs) + costs.overheadBytes + parityBytesOf(damage.strength);
    const errors = Array.from({ length }).filter(() => random() < errorRate).length;
    const broken = random() > Math.exp(-breakRate * length);
    if (broken || errors > damage.strength) damage.takeLost(length, breakRate > 0);
    else damage.takeFrame(length, errors);
    damage.settle(broken);
    sent += length;
  }
  return { size: damage.choose(costs), strength: damage.strength };
}

describe("the frames that damage calls for", () => {
  it("are long and bare on a clean path", () => {
    expect(send(new Damage(), 100_000, {})).toEqual({ size: 1020, strength: 0 });
  });

  it("are short and bare where packets vanish, which parity cannot mend", () => {
    const { size, strength } = send(new Damage(), 50_000, { breakRate: 1 / 300 });
    expect(strength).toBe(0);
    expect(size).toBeGreaterThan(28);
    expect(size).toBeLessThan(64);
  });

  it("get parity within a few frames of noise beginning, in a size that can carry it, and lose it afterwards", () => {
    const damage = new Damage();
    send(damage, 100_000, {});
    const { size, strength } = send(damage, 15_000, { errorRate: 0.024 });
    expect(strength).toBeGreaterThan(6);
    expect(size + 7 + parityBytesOf(strength)).toBeLessThan(255);
    expect(send(damage, 100_000, {}).strength).toBe(0);
  });

  it("are short instead, for a sender that makes no parity", () => {
    const { size, strength } = send(new Damage(), 50_000, { errorRate: 0.008 }, { ...COSTS, parity: false });
    expect([strength, size < 60]).toEqual([0, true]);
  });

  it("are no shorter than a sender with a cap on frames has time for", () => {
    expect(
      send(new Damage(), 50_000, { breakRate: 1 / 300 }, { ...COSTS, leastBytes: 144 }).size,
    ).toBeGreaterThan(130);
  });
});
