/** What one direction was given, and what was done to it. */
export type DirectionCounters = ReturnType<typeof newCounters>;

export function newCounters() {
  return {
    bytesWritten: 0,
    bytesDelivered: 0,
    /** Dropped by a full buffer. */
    bytesOverflowed: 0,
    /** Sent into an outage or a fade. */
    bytesInOutage: 0,
    /** Taken by `byteLoss`. */
    bytesLost: 0,
    /** By `bitErrorRate`; bursts are counted apart. */
    bitsFlipped: 0,
    /** Bursts that met at least one byte. */
    bursts: 0,
    junkBytes: 0,
    bytesEchoed: 0,
    peakBufferBytes: 0,
    /** With radios that do not take turns: the sender's time on the air, and the packets that the hearer missed for another's. */
    airtimeMs: 0,
    collisions: 0,
    /** What befell whole frames, and whole radio packets. */
    frames: { seen: 0, dropped: 0, duplicated: 0, reordered: 0 },
    packets: { seen: 0, dropped: 0, duplicated: 0, reordered: 0 },
  };
}
