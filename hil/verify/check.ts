/** A verification is one search or simulation, with the verdict that it must reach. */
import { explore, type SearchResult } from "../explorer/explore.js";
import type { Machine } from "../explorer/machine.js";
import { formatCounterexample } from "../explorer/trace.js";

export type Depth = "quick" | "deep";

export type Group = "theorems" | "failures" | "core" | "planted" | "long-runs" | "formulas";

export interface Conclusion {
  passed: boolean;
  /** What was found, in a few words. */
  finding: string;
  /** Distinct states visited. A simulation has none. */
  states?: number;
  trace?: string;
}

export interface Verification {
  group: Group;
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

function violation({ counterexample, states }: SearchResult): Omit<Conclusion, "passed"> | undefined {
  if (!counterexample) return undefined;
  const finding = `${counterexample.property} fails in ${counterexample.steps.length} steps`;
  return { finding, states, trace: formatCounterexample(counterexample) };
}

/** Passes if the search ends with no counterexample, having met every situation that the machine asks for. */
export function expectHolds<State>(machine: Machine<State>, properties?: readonly string[]): Conclusion {
  const result = explore(machine, { properties, maxStates: MAX_STATES });
  const found = violation(result);
  if (found) return { passed: false, ...found };
  const passed = result.unmet.length === 0;
  return {
    passed,
    finding: passed ? "holds" : `never met: ${result.unmet.join(", ")}`,
    states: result.states,
  };
}

/** Passes if the search finds a counterexample to one of the properties. */
export function expectFails<State>(machine: Machine<State>, properties?: readonly string[]): Conclusion {
  const result = explore(machine, { properties, maxStates: MAX_STATES });
  const found = violation(result);
  return found ? { passed: true, ...found } : { passed: false, finding: "not found", states: result.states };
}
