import type { LinkProblem, LinkStatus, OtherAircraft } from "../types.js";

const DESCRIPTIONS: Record<LinkProblem, string> = {
  silence: "nothing is heard: check that the other end has power, its wiring, and that the radios are paired",
  noise: "bytes arrive but no valid frame: check that the baud rate is the radio's, at both ends",
  echo: "this end hears its own frames: check for TX looped to RX, or a radio set to echo",
  "key-mismatch": "the keys differ, or only one end has one: give both ends the same key",
  "encryption-mismatch":
    "only one end encrypts: give --encrypt to both or to neither; a board changes only when it is flashed by cable",
  "version-mismatch":
    "the other end speaks another wire version: flash it and run the ground from one release",
  "one-way":
    "the other end is heard but does not hear this one: check the wiring of this end's TX and its RX",
  "other-aircraft": "only other aircraft are heard: check that this one has power, or switch to another",
  taken: "the aircraft is with another station: close that one, or listen in with --listen",
  broadcast: "the aircraft only broadcasts, and takes no station: hear it with --listen",
  "no-station": "the aircraft has no station, so there is nothing to listen to: start one",
  "one-radio": "the other end uses only one radio: give it a second, such as by secondRadio in kiteline.json",
};

/** One line that names the cause and the cure. */
export function describeProblem(problem: LinkProblem): string {
  return DESCRIPTIONS[problem];
}

export interface NeighbourWarning {
  code: "other-aircraft" | "other-station";
  text: string;
}

const MISMATCHES = {
  "key-mismatch": "another key",
  "encryption-mismatch": "another choice of encryption",
  "version-mismatch": "another wire version",
};

function describeOther({ name, taken, problem }: OtherAircraft): string {
  const note = problem ? MISMATCHES[problem] : taken && "has a station";
  return (name === undefined ? "one without a name" : `"${name}"`) + (note ? ` (${note})` : "");
}

/** What the operator should know of others on the same radio settings. */
export function describeNeighbours(
  status: Pick<LinkStatus, "state" | "aircraftName" | "otherAircraft" | "otherStation">,
): NeighbourWarning[] {
  const { otherAircraft, aircraftName } = status;
  const warnings: NeighbourWarning[] = [];
  if (otherAircraft.length > 0) {
    const hasTwin =
      status.state !== "connecting" &&
      otherAircraft.some(({ name, problem }) => name === aircraftName && !problem);
    const advice = hasTwin
      ? "give each a name of its own, or the other may be taken for this one after a long fade"
      : "commands do not go there, but it shares the air: give it another channel";
    warnings.push({
      code: "other-aircraft",
      text: `another aircraft is heard, ${otherAircraft.map(describeOther).join(" and ")}: ${advice}`,
    });
  }
  if (status.otherStation) {
    const text =
      status.state === "up"
        ? "another station is calling: the aircraft stays with this one while it is heard, and the other should use --listen"
        : "another station is on the air, and may hold the aircraft: close it, or listen in with --listen";
    warnings.push({ code: "other-station", text });
  }
  return warnings;
}
