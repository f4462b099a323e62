/** Readings of an inertial sensor, for the benchmarks to send. */

import { readFileSync } from "node:fs";
import { decodeText } from "../../../host/text.js";
import { seededRandom } from "../../random.js";

export const FIELDS = 9;
const MADE_UP_READINGS = 3000;
const MAX_READINGS = 20_000;
/** The standard deviation of each made-up field's noise. */
const NOISE = 8;

export interface Reading {
  atMs: number;
  values: number[];
}

/** Slow swings under noise, at 50 Hz. */
export function madeUpReadings(): Reading[] {
  const random = seededRandom(1, "samples");
  const noise = (): number =>
    NOISE * Math.sqrt(-2 * Math.log1p(-random())) * Math.cos(2 * Math.PI * random());
  return Array.from({ length: MADE_UP_READINGS }, (_, row) => ({
    atMs: 20 * row,
    values: Array.from({ length: FIELDS }, (_, field) =>
      Math.round(500 * Math.sin((2 * Math.PI * row * (field + 1)) / MADE_UP_READINGS) + noise()),
    ),
  }));
}

/** The first 20,000 rows of a CSV file whose columns are a time and nine whole numbers of 16 bits. */
export function readReadings(path: string): Reading[] {
  const rows = decodeText(readFileSync(path))
    .split(/\r?\n/)
    .map((line, at) => ({ line: at + 1, cells: line.split(/[,;\t]/) }))
    .filter(({ cells }, at) => cells.slice(1).join("").trim() !== "" && (at > 0 || !/[a-z]/i.test(cells[1])));
  if (rows.length === 0) throw new Error(`${path} has no rows of a time and ${FIELDS} numbers`);
  return rows.slice(0, MAX_READINGS).map(({ line, cells }) => {
    const [atMs, ...values] = cells.map((cell) => (cell.trim() === "" ? NaN : Number(cell)));
    if (values.length === FIELDS && values.every((value) => Int16Array.of(value)[0] === value))
      return { atMs, values };
    throw new Error(`${path}:${line}: a row must be a time and ${FIELDS} whole numbers of 16 bits`);
  });
}
