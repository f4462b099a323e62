/** Just enough CSP for Paliwoda and Sanders (1988): processes that meet, one writer and one reader, on channels. */

/** A message `[x]`, a tagged message `[x, b]` or an acknowledgement `[a]`. */
export type Value = readonly number[];

export interface Output {
  channel: string;
  value: Value;
}

export interface Process<State = unknown> {
  name: string;
  initial: State;
  /** The channels that it reads. No other process reads them. */
  reads: readonly string[];
  /** The state after reading, or undefined if it refuses that channel now. */
  input(state: State, channel: string, value: Value): State | undefined;
  /** What it offers to write. */
  outputs(state: State): (Output & { next: State })[];
  /** A medium's ways of losing a message. */
  losses?(state: State): (Output & { next: State })[];
}

interface Reacting<Variables> {
  variables: Variables;
  pending: readonly Output[];
}

/** A process of the form `c?x -> d!y -> e!z -> P`: it reads, and reads no more until it has written the answers. */
export function reactive<Variables>(
  name: string,
  initial: Variables,
  reads: readonly string[],
  react: (variables: Variables, channel: string, value: Value) => [Variables, Output[]] | undefined,
): Process<Reacting<Variables>> {
  return {
    name,
    initial: { variables: initial, pending: [] },
    reads,
    input(state, channel, value) {
      const reaction = state.pending.length === 0 ? react(state.variables, channel, value) : undefined;
      return reaction && { variables: reaction[0], pending: reaction[1] };
    },
    outputs: ({ variables, pending }) =>
      pending.length === 0 ? [] : [{ ...pending[0], next: { variables, pending: pending.slice(1) } }],
  };
}

/** Which process reads each channel, by position. */
export function readersOf(processes: readonly Process[]): Map<string, number> {
  return new Map(processes.flatMap((process, i) => process.reads.map((channel) => [channel, i] as const)));
}
