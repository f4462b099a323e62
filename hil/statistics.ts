export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function mean(values: readonly number[]): number {
  return sum(values) / values.length;
}

/** The least value that `share` of these do not exceed; Infinity if there are none. */
export function percentile(values: readonly number[], share: number): number {
  return Float64Array.from(values).sort()[Math.max(0, Math.ceil(share * values.length) - 1)] ?? Infinity;
}

export function round(value: number, decimals = 1): number {
  return Number(value.toFixed(decimals));
}
