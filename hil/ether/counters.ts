/** What befell whole frames, or whole radio packets. */
export interface UnitCounters {
  seen: number;
  dropped: number;
  duplicated: number;
  reordered: number;
}

/** What one direction was given, and what was done to it. */
export interface DirectionCounters {
  bytesWritten: number;
  bytesDelivered: number;
  /** Dropped by a full buffer. */
  bytesOverflowed: number;
  /** Sent into an outage or a fade. */
  bytesInOutage: number;
  /** Taken by `byteLoss`. */
  bytesLost: number;
  /** By `bitErrorRate`; bursts are counted apart. */
  bitsFlipped: number;
  /** Bursts that met at least one byte. */
  bursts: number;
  junkBytes: number;
  bytesEchoed: number;
  peakBufferBytes: number;
  /** With radios that do not take turns: the sender's time on the air, and the packets that the hearer missed for another's. */
  airtimeMs: number;
  collisions: number;
  frames: UnitCounters;
  packets: UnitCounters;
}

export function newCounters(): DirectionCounters {
  return {
    bytesWritten: 0,
    bytesDelivered: 0,
    bytesOverflowed: 0,
    bytesInOutage: 0,
    bytesLost: 0,
    bitsFlipped: 0,
    bursts: 0,
    junkBytes: 0,
    bytesEchoed: 0,
    peakBufferBytes: 0,
    airtimeMs: 0,
    collisions: 0,
    frames: { seen: 0, dropped: 0, duplicated: 0, reordered: 0 },
    packets: { seen: 0, dropped: 0, duplicated: 0, reordered: 0 },
  };
}
