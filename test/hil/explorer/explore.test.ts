import { describe, expect, it } from "vitest";
import { explore, PROGRESS } from "../../../hil/explorer/explore.js";
import { Numbering } from "../../../hil/explorer/fingerprint.js";
import { formatCounterexample } from "../../../hil/explorer/trace.js";
import { expectFails, expectHolds } from "../../../hil/verify/check.js";

/** States are numbers. An edge is [from, to], or [from, to, "fault"]. */
function graph(edges, { bad = -1, goal = 0, witnesses = {} } = {}) {
  return {
    parties: ["left", "right"],
    initial: [0],
    steps: (state) =>
      edges
        .filter(([from]) => from === state)
        .map(([, next, fault]) => ({
          next,
          fault: !!fault,
          tell: () => ({ at: "left", action: `to ${next}` }),
        })),
    invariants: { good: (state) => state !== bad },
    finished: (state) => state === goal,
    witnesses,
    summarize: (state) => `at ${state}`,
  };
}

const chain = (length) => Array.from({ length }, (_, i) => [i, i + 1]);
const actionsOf = (result) => result.counterexample.steps.flat().map((event) => event.action);

describe("the explorer", () => {
  it("visits each state of two interleaved counters once", () => {
    const tell = () => [];
    const machine = {
      ...graph([]),
      initial: [[0, 0]],
      steps: (state) =>
        [0, 1].filter((i) => state[i] < 59).map((i) => ({ next: state.with(i, state[i] + 1), tell })),
      finished: ([a, b]) => a + b === 118,
    };
    expect(explore(machine, { maxStates: 3600 })).toEqual({
      states: 3600,
      transitions: 2 * 59 * 60,
      unmet: [],
    });
  });

  it("returns the shortest way to a violation, not the first listed", () => {
    const result = explore(graph([...chain(9), [1, 8]], { bad: 9 }), { maxStates: 100 });
    expect(actionsOf(result)).toEqual(["to 1", "to 8", "to 9"]);
  });

  it("judges the initial state too", () => {
    expect(explore(graph([], { bad: 0 }), { maxStates: 1 }).counterexample.steps).toEqual([]);
  });

  it("finds a cycle from which the goal is out of reach", () => {
    const edges = [...chain(3), [1, 10, "fault"], [10, 11], [11, 10]];
    const result = explore(graph(edges, { goal: 3 }), { maxStates: 100 });
    expect(result.counterexample.property).toBe(PROGRESS);
    expect(actionsOf(result)).toEqual(["to 1", "to 10"]);
  });

  it("does not count progress that needs a fault", () => {
    expect(expectHolds(graph([[0, 1]], { goal: 1 })).passed).toBe(true);
    expect(expectHolds(graph([[0, 1, "fault"]], { goal: 1 })).passed).toBe(false);
  });

  it("gives no verdict beyond its limit, or on a property that does not exist", () => {
    expect(() => explore(graph(chain(10)), { maxStates: 10 })).toThrow(/limit of 10 states/);
    expect(() => explore(graph([]), { maxStates: 10, properties: ["god"] })).toThrow(
      /no invariant named "god"/,
    );
  });
});

describe("a check", () => {
  it("fails if the search never met what it was meant to", () => {
    const machine = graph(chain(2), { goal: 2, witnesses: { seven: (state) => state === 7 } });
    expect(expectHolds(machine)).toMatchObject({ passed: false, finding: "never met: seven" });
  });

  it("fails if an expected failure is not found", () => {
    expect(expectFails(graph(chain(2), { goal: 2 }))).toEqual({
      passed: false,
      finding: "not found",
      states: 3,
    });
  });
});

describe("fingerprints", () => {
  it("tell apart values that differ only in shape or type", () => {
    const values = [
      0,
      "0",
      "",
      false,
      undefined,
      0.5,
      2 ** 32,
      [],
      [[]],
      [0],
      [[0], 1],
      [0, [1]],
      ["a", "b"],
      ["ab"],
    ];
    const numbering = new Numbering();
    const numbers = values.map((value) => numbering.numberOf(value));
    expect(numbers).toEqual([...values.keys()]);
    expect(values.map((value) => numbering.numberOf(structuredClone(value)))).toEqual(numbers);
  });
});

describe("a trace", () => {
  it("draws each arrow against the party that sends or takes the message", () => {
    const steps = [
      [{ at: "left", action: "Send", sends: "f0" }],
      [{ at: "ether", action: "duplicate" }],
      [{ at: "right", action: "Receive", takes: "f0", sends: "ack" }],
    ];
    expect(
      formatCounterexample({ property: "Safe", parties: ["A", "B"], steps, ending: "twice" }).split("\n"),
    ).toEqual([
      "   A    | ether       | B",
      "1  Send | --> f0      |",
      "2       | (duplicate) |",
      "3       |      f0 --> | Receive",
      "        |     ack <-- |",
      "Violates Safe: twice",
    ]);
  });
});
