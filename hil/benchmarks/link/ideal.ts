import {
  type DirectionSettings,
  directionSettings,
  type Radio,
  uartBytesPerSecond,
} from "../../ether/index.js";

/** A delimiter, a CRC-32 and a two-byte sequence number. */
const LEAST_OVERHEAD_BYTES = 7;
const LARGEST_PAYLOAD_BYTES = 1024;

/**
 * The goodput, in percent of the UART's rate, of selective repeat that knows the radio: acknowledgements
 * are free and instant, the window has no end, and frames have the best size. It corrects no errors and
 * does not align its frames with the radio's packets; a protocol that did could exceed it.
 */
export function idealGoodputPercent(radio: Radio): number {
  const path = directionSettings(radio, "down");
  const uartRate = uartBytesPerSecond(radio.baud);
  const turnShare =
    radio.turnMs === undefined ? 1 : radio.turnMs / (radio.turnMs + 2 * (radio.turnGapMs ?? 0));
  const capacity =
    Math.min(uartRate, path.airBytesPerSecond * turnShare) * (1 - path.fadeMs / path.fadeEveryMs);
  let best = 0;
  for (let payloadBytes = 1; payloadBytes <= LARGEST_PAYLOAD_BYTES; payloadBytes++) {
    const frameBytes = payloadBytes + LEAST_OVERHEAD_BYTES;
    best = Math.max(best, (payloadBytes / frameBytes) * survival(path, frameBytes));
  }
  return (100 * best * capacity) / uartRate;
}

/** The chance that a frame which starts anywhere in a packet arrives whole. */
function survival({ bitErrorRate, packetBytes, packetDrop }: DirectionSettings, frameBytes: number): number {
  const borders = (frameBytes - 1) / packetBytes;
  const packets = (1 - packetDrop) ** (1 + Math.floor(borders)) * (1 - packetDrop * (borders % 1));
  return packets * (1 - bitErrorRate) ** (8 * frameBytes);
}
