/**
 * Sets the aircraft's parameters from values by name, which is also what a parameter file holds.
 *
 * The last value entered wins: it goes out even if the aircraft last reported that very value, while an earlier
 * one may yet run, and an earlier one that has not gone out never does.
 */

import {
  type Catalog,
  type MessageInfo,
  parametersOf,
  type Values as WireValues,
} from "../../shared/messages/catalog.js";
import { memoised } from "../collections.js";
import { asSent } from "../entries/as-sent.js";
import type { OutcomeEntry, Scalar, Values } from "../entries/entry.js";
import type { ParameterChange } from "../flight/state.js";
import { encodeMessage } from "../messages/codec.js";
import type { Station } from "./station.js";

/** The last value entered of each parameter, for as long as the aircraft's may differ from what it reported. */
const unsettledOf = memoised((_station: Station) => new Map<string, Pick<ParameterChange, "name" | "to">>());

/** Throws until the aircraft has reported them. */
export function currentParameters(station: Station): Values {
  const { catalog, parameters } = station;
  if (catalog && parametersOf(catalog).length === 0) throw new Error("the aircraft has no parameters");
  if (!catalog || Object.keys(parameters ?? {}).length === 0) {
    throw new Error("the aircraft has not reported its parameters yet; wait for the link");
  }
  return parameters as Values;
}

/** Those of `wanted` that differ from the aircraft's, or soon may. Throws if any name or value is not allowed. */
export function parameterChanges(station: Station, wanted: unknown): ParameterChange[] {
  if (typeof wanted !== "object" || wanted === null || Array.isArray(wanted)) {
    throw new Error('parameters must be a JSON object, such as {"maxBank": 30}');
  }
  const current = currentParameters(station);
  const unknown = Object.keys(wanted).find((name) => !Object.hasOwn(current, name));
  if (unknown !== undefined) {
    throw new Error(`the aircraft has no parameter "${unknown}"; it has ${Object.keys(current).join(", ")}`);
  }
  const catalog = station.catalog as Catalog;
  const message = catalog.messages.find(({ kind }) => kind === "parameters") as MessageInfo;
  encodeMessage(catalog, message, { ...current, ...wanted } as WireValues);
  return Object.entries(asSent(message, wanted as Values))
    .map(([name, to]) => ({ name, from: current[name], to }))
    .filter(({ name, from, to }) => from !== to || unsettledOf(station).has(name));
}

/** Throws as `Station.setParameter` does. */
export function setParameter(station: Station, name: string, to: Scalar): Promise<OutcomeEntry> {
  const { outcome } = station.setParameter(name, to);
  const [unsettled, entered] = [unsettledOf(station), { name, to }];
  unsettled.set(name, entered);
  return outcome.then((entry) => {
    // Sets run in order, so only one that is done tells that none before it can still run.
    if (entry.outcome === "done" && unsettled.get(name) === entered) unsettled.delete(name);
    return entry;
  });
}

/**
 * One at a time, so that none expires in a queue on a slow radio. It stops at the first that is not done.
 * The `changes` that it returns leave out those for which a later value was entered meanwhile.
 */
export async function setParameters(
  station: Station,
  wanted: readonly ParameterChange[],
): Promise<{ changes: ParameterChange[]; outcomes: OutcomeEntry[] }> {
  const aircraft = station.status().aircraft?.name;
  const unsettled = unsettledOf(station);
  for (const change of wanted) unsettled.set(change.name, change);
  const changes: ParameterChange[] = [];
  const outcomes: OutcomeEntry[] = [];
  for (const change of wanted) {
    if (unsettled.get(change.name) !== change) continue;
    changes.push(change);
    if (station.status().aircraft?.name !== aircraft || outcomes.some(({ outcome }) => outcome !== "done"))
      continue;
    outcomes.push(await setParameter(station, change.name, change.to as Scalar));
  }
  return { changes, outcomes };
}
