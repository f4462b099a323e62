import { describe, expect, it } from "vitest";
import { DuplexTest } from "../../../shared/access/duplex-test.js";
import { Guard, SAFE_STEPS } from "../../../shared/access/guard.js";
import { TRANSITIONS } from "../../../shared/access/modes.js";

describe("the table of modes", () => {
  const reachedFrom = (mode, reached = new Set()) => {
    for (const next of Object.values(TRANSITIONS[mode]))
      if (!reached.has(next)) reachedFrom(next, reached.add(next));
    return reached;
  };

  it.each(["assumed", "full", "testing", "half", "slow"])("has a way from %s to either verdict", (mode) => {
    expect([...reachedFrom(mode)]).toEqual(expect.arrayContaining(["full", "half"]));
  });

  it("calls a radio half duplex only after a test", () => {
    const ways = Object.keys(TRANSITIONS).filter((mode) => Object.values(TRANSITIONS[mode]).includes("half"));
    expect(ways).toEqual(["testing"]);
  });
});

describe("the test for full duplex", () => {
  function scoreOf(lost, passed, loss, duty = 0.6) {
    const test = new DuplexTest();
    for (let round = 0; round < 10; round++) test.weigh({ lost, passed, duty, mostWeight: 6 }, loss);
    return test.score;
  }

  it("believes frames that pass, and frames that are lost far beyond the usual", () => {
    expect(scoreOf(0, 10, 0.04)).toBeGreaterThan(10);
    expect(scoreOf(5, 5, 0.02)).toBeLessThan(-10);
  });

  it("does not hold a lossy radio's usual loss against it", () => {
    expect(scoreOf(2.5, 7.5, 0.26)).toBeGreaterThan(3);
  });

  it("does not take the loss of a light load for the usual, since collisions may be all of it", () => {
    expect(scoreOf(2, 8, 0.2, 0.1)).toBeLessThan(-3);
  });
});

describe("the guard time", () => {
  /** Returns the steps at which turns failed in the second half, and the steps at the end. */
  function fly(neededSteps, leastSteps) {
    const guard = new Guard();
    let failures = 0;
    for (let turn = 0; turn < 400; turn++) {
      const good = guard.steps >= neededSteps;
      if (!good && turn >= 200) failures++;
      guard.take(good, 0, leastSteps);
    }
    return { failures, steps: guard.steps };
  }

  it.each([0, 1, 3, 6])("settles at the %i steps that a radio needs, and seldom tries fewer", (needed) => {
    const { failures, steps } = fly(needed, 0);
    expect(steps).toBe(needed);
    expect(failures).toBeLessThan(8);
  });

  it("tries no shorter one where that would be felt", () => {
    expect(fly(2, SAFE_STEPS)).toEqual({ failures: 0, steps: 2 });
  });
});
