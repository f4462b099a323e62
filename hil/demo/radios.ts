/** The demo's radio, and the states that it can be switched to in flight. */
import { type DirectionSettings, PROFILES, type Radio } from "../ether/index.js";
import { suggest } from "../scenario/fields.js";
import { loadRadio, looksLikePath, RADIO_NAMES } from "../scenario/radio.js";

const LOSSY = { packetDrop: 0.05, packetDuplicate: 0.01, bitErrorRate: 2e-5 };
const BAD = { packetDrop: 0.2, packetReorder: 0.02, bitErrorRate: 3e-4 };
const DEAD = { outage: true };

/** Best first. */
export const RADIO_MODES = [
  mode("Clean", "No faults are added", {}),
  mode("Lossy", "5% of packets vanish, some come twice, and a few bits flip", LOSSY),
  mode("Bad", "20% of packets vanish, others are reordered, and noise is heavy", BAD),
  mode("Downlink cut", "The ground hears nothing, and the sticks still work", DEAD, LOSSY),
  mode("Cut", "Nothing passes either way", DEAD),
];
export const MODE_NAMES = RADIO_MODES.map(({ name }) => name);

function mode(label: string, description: string, down: Partial<DirectionSettings>, up = down) {
  return { name: label.toLowerCase().replace(" ", "-"), label, description, down, up };
}

/** `name` is a mode of a plain radio at `baud`, or else a profile or a profile file, which has its own baud rate. */
export function chooseRadio(name: string, baud = PROFILES.clean.baud): Radio {
  if (MODE_NAMES.includes(name)) return { ...PROFILES.clean, baud };
  if (looksLikePath(name) || RADIO_NAMES.includes(name.toLowerCase())) return loadRadio(name);
  const known = new Set([...MODE_NAMES, ...RADIO_NAMES]);
  throw new Error(`there is no radio "${name}"; ${suggest(name, [...known])}`);
}
