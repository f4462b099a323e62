/** The bounds of one search of the core: its shrunken sizes, its traffic, and what may go wrong. */
import type { Role } from "../../../shared/types.js";
import { type Substitution, wireConstant } from "./load.js";

export type FaultKind =
  /** The arriving frame is lost. */
  | "lose"
  /** The arriving frame is held back. It comes before any later frame within `HOLD_MS`, or never. */
  | "delay"
  /** Any frame that has arrived before, in any session, arrives again. */
  | "repeat"
  /** The arriving frame goes to its own sender instead. */
  | "echo"
  /** One byte of the arriving frame is changed, which parity mends. */
  | "damage"
  /** More of its bytes are changed than parity mends. */
  | "wreck"
  /** The aircraft is out of range for `OUTAGE_MS`. A second aircraft is not. */
  | "outage"
  /** The arriving frame's path is dead in that direction for `OUTAGE_MS`. */
  | "cut"
  /** It holds its frames for as long, and then brings them all. */
  | "stall"
  | "reboot-aircraft"
  | "reboot-ground";

/** Longer than a WDP message may be late, by more than the gap between an idle link's frames. */
export const HOLD_MS = 1200;
/** Longer than it takes both ends to call the link down. */
export const OUTAGE_MS = 2500;

export interface Scene {
  /** Offsets go on the wire modulo this, in place of 32,768. */
  space: number;
  /** The uplink's window in bytes. The downlink's is the rest of `space`, as in the shipped sizes. */
  uplinkWindow: number;
  /** GDP messages that each boot of the aircraft sends down, and each boot of the ground up. */
  down: number;
  up: number;
  /** Urgent messages that each boot of the aircraft sends. */
  urgent?: number;
  /** WDP messages that each end sends, on one channel, when a session begins. */
  wdp: number;
  /** The search begins once a first session has run undisturbed: with this reboot, which is not counted, or with new traffic. */
  after?: "reboot-aircraft" | "reboot-ground" | "settling";
  /** The most faults in a run. */
  faults: number;
  kinds: readonly FaultKind[];
  /** The ground acknowledges only what it has recorded, a little later, and resumes from that record. */
  durable?: boolean;
  /** Frames are authenticated, and the aircraft has a boot count. */
  keyed?: boolean;
  /** With that key, they are encrypted too. */
  encrypted?: boolean;
  /** A second aircraft or station is switched on once the first two have a session. The aircraft have names. */
  neighbour?: Role;
  /** Both ends have a second radio, which takes a little longer. */
  twoPaths?: boolean;
  /** The radios do not take turns: frames that are on the air at once are lost. */
  deaf?: boolean;
  /** The ground asks for parity from its first report on, as it otherwise does only after much noise. */
  corrected?: boolean;
}

/** GDP bytes in a frame. A message takes five with its header, so messages straddle frames. */
const FRAME_BYTES = 8;
export const MESSAGE_BYTES = 4;

const ALWAYS_PARITY: Substitution = {
  file: "path/damage.ts",
  find: /(?<=this\.strength = )best\.strength;/,
  replace: "best.strength = 2;",
};

/** What makes the shipped core that of the scene. */
export function substitutionsOf({ space, uplinkWindow, corrected }: Scene): Substitution[] {
  const sizes = Object.entries({
    "Sequence.Space": space,
    "Sequence.Behind": uplinkWindow,
    "Sequence.Window": space - uplinkWindow,
    "Sequence.FirstCredit": space - uplinkWindow,
    "Sequence.FirstFrameBytes": FRAME_BYTES,
    "Limit.MinFrameBytes": FRAME_BYTES,
    "Limit.MaxDownlinkFrameBytes": FRAME_BYTES,
    "Limit.MaxUplinkFrameBytes": FRAME_BYTES,
  }).map(([name, value]) => wireConstant(name, value));
  return corrected ? [...sizes, ALWAYS_PARITY] : sizes;
}
