import { NO_FAULTS, type PathSettings } from "../ether/index.js";

export interface RadioMode {
  name: string;
  label: string;
  description: string;
  down: Partial<PathSettings>;
  up: Partial<PathSettings>;
}

function mode(
  name: string,
  label: string,
  description: string,
  down: Partial<PathSettings>,
  up = down,
): RadioMode {
  return { name, label, description, down: { ...NO_FAULTS, ...down }, up: { ...NO_FAULTS, ...up } };
}

const LOSSY = { packetDrop: 0.05, packetDuplicate: 0.01, bitErrorRate: 2e-5 };
const DEAD = { outage: true };

/** The states of the demo's radio, best first. */
export const RADIO_MODES: readonly RadioMode[] = [
  mode("clean", "Clean", "No faults", {}),
  mode("lossy", "Lossy", "5% of packets vanish, some come twice, and a few bits flip", LOSSY),
  mode("bad", "Bad", "20% of packets vanish, others are reordered, and noise is heavy", {
    packetDrop: 0.2,
    packetReorder: 0.02,
    bitErrorRate: 3e-4,
  }),
  mode("downlink-cut", "Downlink cut", "The ground hears nothing, and the sticks still work", DEAD, LOSSY),
  mode("cut", "Cut", "Nothing passes either way", DEAD),
];

export function radioMode(name: string): RadioMode {
  const found = RADIO_MODES.find((each) => each.name === name);
  if (found) return found;
  throw new Error(
    `there is no radio "${name}"; choose from ${RADIO_MODES.map((each) => each.name).join(", ")}`,
  );
}
