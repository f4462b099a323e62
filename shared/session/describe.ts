import type { LinkProblem } from "../types.js";

const DESCRIPTIONS: Record<LinkProblem, string> = {
  silence: "nothing is heard: check that the other end has power, its wiring, and that the radios are paired",
  noise: "bytes arrive but no valid frame: check that the baud rate is the radio's, at both ends",
  echo: "this end hears its own frames: check for TX looped to RX, or a radio set to echo",
  "key-mismatch": "the keys differ, or only one end has one: give both ends the same key",
  "version-mismatch":
    "the other end speaks another wire version: flash it and run the ground from one release",
  "one-way":
    "the other end is heard but does not hear this one: check the wiring of this end's TX and its RX",
};

/** One line that names the cause and the cure. */
export function describeProblem(problem: LinkProblem): string {
  return DESCRIPTIONS[problem];
}
