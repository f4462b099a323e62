/** The data that the machines carry. Message n is the number n, so a repeat, a gap or a swap always shows. */

export function range(count: number, from = 0): number[] {
  const numbers = [];
  for (let i = 0; i < count; i++) numbers.push(from + i);
  return numbers;
}

export function isPrefixOfInput(output: readonly number[]): boolean {
  return output.every((message, i) => message === i);
}
