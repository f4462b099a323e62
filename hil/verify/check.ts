/** A verification is one search or simulation, with the verdict that it must reach. */
import { explore } from "../explorer/explore.js";
import type { Machine } from "../explorer/machine.js";
import { formatCounterexample } from "../explorer/trace.js";

export type Depth = "quick" | "deep";

export const GROUP_TITLES = {
  theorems: "The papers' theorems hold within the bounds",
  failures: "The failures are found",
  core: "The shipped core keeps its guarantees",
  planted: "Faults planted in the core are caught",
  "long-runs": "Long runs of the core at full size",
  formulas: "The sweep agrees with the textbook",
};

export interface Conclusion {
  passed: boolean;
  /** What was found, in a few words. */
  finding: string;
  /** Distinct states visited. A simulation has none. */
  states?: number;
  trace?: string;
}

export interface Verification {
  group: keyof typeof GROUP_TITLES;
  name: string;
  bounds: string;
  run(): Conclusion | Promise<Conclusion>;
}

/** A search that passes this fails, as it has no verdict. */
const MAX_STATES = 12_000_000;

/** Words the very object that a machine is built from, so that the bounds reported are the bounds searched. */
export function describeBounds(bounds: object): string {
  return Object.entries(bounds)
    .filter(([, value]) => value !== undefined && value !== false && value !== 0)
    .map(([name, value]) => {
      if (value === true) return name;
      return `${name} ${typeof value === "number" ? Number(value.toFixed(2)) : value}`;
    })
    .join(", ");
}

/** Passes if the search ends with no counterexample, having met every situation that the machine asks for. */
export function expectHolds<State>(machine: Machine<State>, properties?: readonly string[]): Conclusion {
  const { counterexample, states, unmet } = explore(machine, { properties, maxStates: MAX_STATES });
  if (counterexample) {
    const finding = `${counterexample.property} fails in ${counterexample.steps.length} steps`;
    return { passed: false, finding, states, trace: formatCounterexample(counterexample) };
  }
  const passed = unmet.length === 0;
  return { passed, finding: passed ? "holds" : `never met: ${unmet.join(", ")}`, states };
}

/** Passes if the search finds a counterexample to one of the properties. */
export function expectFails<State>(machine: Machine<State>, properties?: readonly string[]): Conclusion {
  const found = expectHolds(machine, properties);
  return found.trace ? { ...found, passed: true } : { ...found, passed: false, finding: "not found" };
}
