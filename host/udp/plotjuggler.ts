import type { CatalogIndex } from "../entries/catalog-index.js";
import { columnsOf, columnValue } from "../entries/charted.js";
import { type Entry, hasTrueSpacing } from "../entries/entry.js";

/**
 * An entry as PlotJuggler's UDP server reads it: one JSON object, whose nested keys name the curves and whose
 * `timestamp` is in seconds. It plots only numbers. No message can be named `_link`.
 */
export function plotJugglerDatagrams(entry: Entry, catalogs: CatalogIndex): string[] {
  if (entry.kind === "status") {
    const { roundTripMs, downlinkLoss, uplinkLoss, goodputBytesPerSecond, aircraftBacklogBytes } =
      entry.status.link;
    const up = Number(entry.status.state === "up");
    const _link = { up, roundTripMs, downlinkLoss, uplinkLoss, goodputBytesPerSecond, aircraftBacklogBytes };
    return [JSON.stringify({ timestamp: entry.timeMs / 1000, _link })];
  }
  if (entry.kind !== "telemetry" || !hasTrueSpacing(entry)) return [];
  const numbers = (catalogs.messageOf(entry)?.fields ?? [])
    .flatMap(columnsOf)
    .map((column): [string, number] => [column.name, columnValue(column, entry.values)])
    .filter(([, value]) => Number.isFinite(value));
  if (numbers.length === 0) return [];
  const name = entry.name === "timestamp" ? "_timestamp" : entry.name;
  return [JSON.stringify({ timestamp: entry.sampleMs / 1000, [name]: Object.fromEntries(numbers) })];
}
