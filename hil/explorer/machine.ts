/** What the explorer searches: a nondeterministic state machine of two parties and the ether between them. */

/** One line of a message sequence. */
export interface TraceEvent {
  at: "left" | "ether" | "right";
  action: string;
  /** A message that the action takes from the ether. */
  takes?: string;
  /** A message that the action puts on the ether. */
  sends?: string;
}

export interface Step<State> {
  next: State;
  /** A healed link never takes this step, so progress may not rely on it. */
  fault?: boolean;
  /** Called only for the steps of a counterexample, since wording every step would double the search's cost. */
  tell: () => TraceEvent | TraceEvent[];
}

/** States are immutable plain data, compared by `fingerprint`. */
export interface Machine<State> {
  /** The names of the left and the right party. */
  parties: readonly [string, string];
  initial: readonly State[];
  /** What tells one state from another, if that is not all of it. */
  keyOf?(state: State): unknown;
  /** Every step that is enabled, always in the same order: a counterexample is replayed by position. */
  steps(state: State): Step<State>[];
  /** What must hold in every state, by name. */
  invariants: Readonly<Record<string, (state: State) => boolean>>;
  /** Whether all the work is done. Progress means that such a state stays within reach. */
  finished(state: State): boolean;
  /** Situations that a search must meet for its verdict to mean anything, by name. */
  witnesses?: Readonly<Record<string, (state: State) => boolean>>;
  /** What a reader needs to know of the state that ends a counterexample. */
  summarize(state: State): string;
}
