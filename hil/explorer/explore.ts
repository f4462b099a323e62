/**
 * Breadth-first search of every state that a machine can reach, so the first counterexample is a shortest one.
 *
 * Safety: every chosen invariant holds in every state.
 * Progress: from every state, steps that are not faults lead to a finished state.
 */
import { Numbering } from "./fingerprint.js";
import type { Machine, TraceEvent } from "./machine.js";

/** The name under which lost progress is reported. */
export const PROGRESS = "progress";

export interface SearchOptions {
  /** Names of invariants, and `PROGRESS`. Default: all of them. */
  properties?: readonly string[];
  /** The search throws rather than pass this, because a search cut short has no verdict. */
  maxStates: number;
}

export interface Counterexample {
  property: string;
  parties: readonly [string, string];
  /** The events of each step from an initial state. */
  steps: TraceEvent[][];
  ending: string;
}

export interface SearchResult {
  states: number;
  transitions: number;
  /** The machine's witnesses that no state met, and `finished` if none was. */
  unmet: string[];
  counterexample?: Counterexample;
}

const NO_PARENT = -1;

export function explore<State>(machine: Machine<State>, options: SearchOptions): SearchResult {
  const properties = options.properties ?? [...Object.keys(machine.invariants), PROGRESS];
  const invariants = properties.filter((name) => name !== PROGRESS);
  for (const name of invariants) {
    if (!machine.invariants[name]) throw new Error(`The machine has no invariant named "${name}".`);
  }
  const wantsProgress = properties.includes(PROGRESS);
  const unmet = new Map(Object.entries({ ...machine.witnesses, finished: machine.finished }));

  // Only the frontier's states are kept. For the others, the parent and the step taken from it are enough.
  const numbering = new Numbering();
  const parents: number[] = [];
  const choices: number[] = [];
  const finished: number[] = [];
  const healthy: Edges = { from: [], to: [] };
  let frontier: State[] = [];
  let transitions = 0;
  let broken: { id: number; property: string } | undefined;

  function visit(state: State, parent: number, choice: number): number {
    const id = numbering.numberOf(machine.keyOf?.(state) ?? state);
    if (id < parents.length) return id;
    if (id >= options.maxStates) {
      throw new Error(`The search passed its limit of ${options.maxStates} states: narrow its bounds.`);
    }
    parents.push(parent);
    choices.push(choice);
    frontier.push(state);
    if (machine.finished(state)) finished.push(id);
    for (const [name, isMet] of unmet) if (isMet(state)) unmet.delete(name);
    const property = invariants.find((name) => !machine.invariants[name](state));
    if (property !== undefined) broken ??= { id, property };
    return id;
  }

  for (const [choice, state] of machine.initial.entries()) visit(state, NO_PARENT, choice);
  for (let id = 0; frontier.length > 0 && !broken; ) {
    const level = frontier;
    frontier = [];
    for (let i = 0; i < level.length && !broken; i++, id++) {
      const steps = machine.steps(level[i]);
      transitions += steps.length;
      for (let choice = 0; choice < steps.length; choice++) {
        const to = visit(steps[choice].next, id, choice);
        if (wantsProgress && !steps[choice].fault && to !== id) {
          healthy.from.push(id);
          healthy.to.push(to);
        }
      }
    }
  }
  if (wantsProgress && !broken) {
    const id = firstStuckState(parents.length, healthy, finished);
    if (id !== undefined) broken = { id, property: PROGRESS };
  }

  const result: SearchResult = { states: parents.length, transitions, unmet: [...unmet.keys()] };
  if (!broken) return result;
  const path: number[] = [];
  for (let id = broken.id; id !== NO_PARENT; id = parents[id]) path.unshift(choices[id]);
  return { ...result, counterexample: replay(machine, path, broken.property) };
}

interface Edges {
  from: number[];
  to: number[];
}

/** Walks the edges backwards from the finished states. States are numbered by depth, so the first is nearest. */
function firstStuckState(states: number, edges: Edges, finished: readonly number[]): number | undefined {
  const lastInto = new Int32Array(states).fill(-1);
  const previousInto = new Int32Array(edges.to.length);
  edges.to.forEach((to, edge) => {
    previousInto[edge] = lastInto[to];
    lastInto[to] = edge;
  });
  const canFinish = new Uint8Array(states);
  const pending = [...finished];
  for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
    if (canFinish[id]) continue;
    canFinish[id] = 1;
    for (let edge = lastInto[id]; edge >= 0; edge = previousInto[edge]) pending.push(edges.from[edge]);
  }
  const stuck = canFinish.indexOf(0);
  return stuck < 0 ? undefined : stuck;
}

function replay<State>(
  machine: Machine<State>,
  [start, ...path]: number[],
  property: string,
): Counterexample {
  let state = machine.initial[start];
  const steps = path.map((choice) => {
    const step = machine.steps(state)[choice];
    state = step.next;
    return [step.tell()].flat();
  });
  return { property, parties: machine.parties, steps, ending: machine.summarize(state) };
}
