/** The demo's radio, and the states that it can be switched to in flight. */
import { type DirectionSettings, PROFILES, type Radio } from "../ether/index.js";
import { suggest } from "../scenario/fields.js";
import { loadRadio, looksLikePath, RADIO_NAMES } from "../scenario/radio.js";

export interface RadioMode {
  name: string;
  label: string;
  description: string;
  down: Partial<DirectionSettings>;
  up: Partial<DirectionSettings>;
}

function mode(
  name: string,
  label: string,
  description: string,
  down: Partial<DirectionSettings>,
  up = down,
): RadioMode {
  return { name, label, description, down, up };
}

const LOSSY = { packetDrop: 0.05, packetDuplicate: 0.01, bitErrorRate: 2e-5 };
const DEAD = { outage: true };

/** Best first. */
export const RADIO_MODES: readonly RadioMode[] = [
  mode("clean", "Clean", "No faults are added", {}),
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

/**
 * `name` is a mode of a plain radio at `baud`, or else a profile or a profile file, which has its own baud rate
 * and starts clean.
 */
export function chooseRadio(name: string, baud = PROFILES.clean.baud): { radio: Radio; mode: RadioMode } {
  const mode = RADIO_MODES.find((each) => each.name === name);
  if (mode) return { radio: { ...PROFILES.clean, baud }, mode };
  if (looksLikePath(name) || RADIO_NAMES.includes(name.toLowerCase()))
    return { radio: loadRadio(name), mode: RADIO_MODES[0] };
  const known = new Set([...RADIO_MODES.map((each) => each.name), ...RADIO_NAMES]);
  throw new Error(`there is no radio "${name}"; ${suggest(name, [...known])}`);
}
