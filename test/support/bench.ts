/** Runs scenarios on the bench within the test's own process. */

import { Bench, type BenchOptions } from "../../hil/bench/bench.js";
import type { RunResult } from "../../hil/bench/result.js";
import { parseText } from "../../hil/scenario/document.js";
import { findScenario, loadScenario, type Overrides, toScenario } from "../../hil/scenario/load.js";
import { scenarioSchema } from "../../hil/scenario/schema.js";

/** Every kind of traffic, as a scenario's `traffic` line. */
export const ALL_TRAFFIC =
  "traffic: { down: { gdp: { rate: 50 }, wdp: { rate: 10 } }, up: { gdp: { rate: 5 }, wdp: { rate: 25 } } }";

export function builtIn(name: string, overrides?: Overrides) {
  return loadScenario(findScenario(name), overrides);
}

export function written(text: string, overrides?: Overrides) {
  return toScenario(parseText(text, "test.yaml", scenarioSchema), "test.yaml", overrides);
}

const virtualBench = new Bench({ kind: "virtual" });

export function runVirtually(scenario: BenchOptions["scenario"], options?: Partial<BenchOptions>) {
  return virtualBench.run({ scenario, seed: 1, ...options });
}

/** What went wrong, by name: an empty object for a pass. */
export function failures({ checks, error }: RunResult) {
  const failed = checks
    .filter(({ status }) => status === "failed")
    .map(({ name, message }) => [name, message]);
  return Object.fromEntries(error ? [["rig", error]] : failed) as Record<string, string>;
}
