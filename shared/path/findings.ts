/** What the ground has found out about the radio, and how every display words it. */

/** A pilot cannot fly by sticks that arrive further apart than this. */
const STICK_GAP_LIMIT_MS = 500;

export interface RadioFindings {
  /** Both ends may send at once. If not, the radio is half duplex, and the ground polls the aircraft in turns. */
  fullDuplex: boolean;
  /** The same as `fullDuplex`: the radio shares the air by itself. */
  takesTurns: boolean;
  /** A duty-cycle budget sets the pace. The radio is then not tested, and is taken for half duplex. */
  dutyCycled?: boolean;
  /** About how much GDP payload the downlink carries when it is kept full. */
  bytesPerSecond: number;
  /** About the longest that a short command takes to reach the aircraft while nothing is lost. */
  commandMs: number;
  /** The longest that the link holds sticks back between two deliveries; 0 if it never does. */
  stickGapMs: number;
}

function roughly(value: number): string {
  return Number(value.toPrecision(2)).toLocaleString("en");
}

function duration(ms: number): string {
  return ms < 995 ? `${roughly(ms)} ms` : `${roughly(ms / 1000)} s`;
}

/** Such as "this radio is half duplex; about 600 B/s; commands take up to 1.2 s". */
export function describeRadio(radio: RadioFindings): string {
  const tested = radio.takesTurns ? "is full duplex" : "is half duplex";
  const kind = radio.dutyCycled ? "keeps to a duty cycle" : tested;
  return `this radio ${kind}; about ${roughly(radio.bytesPerSecond)} B/s; commands take up to ${duration(radio.commandMs)}`;
}

/** A warning if the radio is too slow to fly by sticks. */
export function stickWarning(radio: RadioFindings): string | undefined {
  if (radio.stickGapMs <= STICK_GAP_LIMIT_MS) return undefined;
  return `this radio is too slow for sticks, which would arrive ${duration(radio.stickGapMs)} apart: use commands, or a faster air rate`;
}
