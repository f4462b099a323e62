/** Sets the aircraft's parameters from values by name, which is also what a parameter file holds. */

import { parametersOf, type Values as WireValues } from "../../shared/messages/catalog.js";
import type { OutcomeEntry, Scalar, Values } from "../entries/entry.js";
import type { ParameterChange } from "../flight/state.js";
import { encodeMessage } from "../messages/codec.js";
import type { Station } from "./station.js";

/** Throws until the aircraft has reported them. */
export function currentParameters(station: Station): Values {
  const { catalog, parameters } = station;
  if (catalog && parametersOf(catalog).length === 0) throw new Error("the aircraft has no parameters");
  if (!catalog || Object.keys(parameters ?? {}).length === 0) {
    throw new Error("the aircraft has not reported its parameters yet; wait for the link");
  }
  return parameters as Values;
}

/** Those of `wanted` that differ from the aircraft's. Throws if any name or value is not allowed. */
export function parameterChanges(station: Station, wanted: unknown): ParameterChange[] {
  if (typeof wanted !== "object" || wanted === null || Array.isArray(wanted)) {
    throw new Error('parameters must be a JSON object, such as {"maxBank": 30}');
  }
  const current = currentParameters(station);
  const unknown = Object.keys(wanted).find((name) => !Object.hasOwn(current, name));
  if (unknown !== undefined) {
    throw new Error(`the aircraft has no parameter "${unknown}"; it has ${Object.keys(current).join(", ")}`);
  }
  const { catalog } = station;
  const message = catalog?.messages.find(({ kind }) => kind === "parameters");
  if (catalog && message) encodeMessage(catalog, message, { ...current, ...wanted } as WireValues);
  return Object.entries(wanted)
    .map(([name, to]) => ({ name, from: current[name], to }))
    .filter(({ from, to }) => JSON.stringify(from) !== JSON.stringify(to));
}

/** One at a time, so that none expires in a queue on a slow radio. It stops at the first that is not done. */
export async function setParameters(
  station: Station,
  changes: readonly ParameterChange[],
): Promise<OutcomeEntry[]> {
  const aircraft = station.status().aircraft?.name;
  const outcomes: OutcomeEntry[] = [];
  for (const { name, to } of changes) {
    if (station.status().aircraft?.name !== aircraft) break;
    const outcome = await station.setParameter(name, to as Scalar).outcome;
    outcomes.push(outcome);
    if (outcome.outcome !== "done") break;
  }
  return outcomes;
}
