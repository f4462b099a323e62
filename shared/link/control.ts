/** The numbers of reports, polls and statuses, as docs/internals/wire.md defines them. All are inlined. */

export const enum Poll {
  /** Bits of the turn's word: the turn is to end in a long status, and to be padded to its grant. */
  Long = 1,
  Fill = 2,
  /** Turns are here to stay, so WDP's default age limit allows for one. */
  Grace = 4,
  FlagRoom = 8,
  /** The turn's length is the word squared, over this. */
  TurnScale = 256,
  /** The low bits of a grant also say how long to pause before the turn, in steps of this. */
  PauseMask = 7,
  PauseMs = 14,
  /** Leaves room for no data, only for WDP and the last status. */
  LeastGrant = 8,
}

export const enum Padding {
  /** A stamped frame of zeros, with which the aircraft fills a turn that measures the radio. */
  Type = 0x87,
  Words = 29,
}

/** Indexes of a control frame's 16-bit fields in the `words` passed to `onControl_`. */
export const enum Word {
  /** The type in the low byte and the argument in the high. */
  Head = 1,
  FirstField = 4,
}

/** Indexes of the 16-bit fields of a report or a poll. */
export const enum ReportField {
  Released = 0,
  Messages = 1,
  /** A report's credit, or a poll's grant. */
  Allowance = 2,
  Rate = 3,
  /** A report's parity, or a poll's turn. */
  Mode = 4,
  Ranges = 5,
}

/** The word that ends every report and poll in a session of two paths. */
export const enum Role {
  /** This path carries GDP. Without it, the other does. */
  InUse = 1,
  /** This spare is to speak only in reply. */
  Quiet = 2,
  /** The rest counts the changes of path, in steps of this. */
  Term = 4,
}

/** Bits of a status frame's second byte. */
export const enum StatusFlag {
  /** The aircraft has sent all that it may, and waits for a report. */
  Waiting = 1,
  /** It has had no report lately, so its timing fields are old. */
  Deaf = 2,
  /** This is the last frame of its turn. */
  End = 4,
  /** The turn ended because its grant was used up. */
  More = 8,
  Long = 16,
}

/** The 16-bit fields of a status, before its blocks. */
export const enum StatusFields {
  Short = 7,
  Long = 12,
}

export const enum Turn {
  /** The open grants this much of the line's time, within these bounds; only the least after a slow handshake. */
  FirstMs = 180,
  FirstLeastBytes = 128,
  FirstMostBytes = 1024,
  SlowHandshakeMs = 900,
  /** Until the first poll, a turn is taken to last this long plus three round trips of the handshake. */
  FirstTurnMs = 300,
  /** An idle aircraft is polled after this long plus two turns. */
  IdleMs = 1500,
  /** What the aircraft may send in a turn that it takes unasked. */
  UnaskedBytes = 64,
  /** A frame begins once the radio is reckoned to hold no more than this. */
  AheadBytes = 96,
  /** WDP frames may begin within this share of a turn's bytes, and within this many. */
  WdpShare = 0.75,
  WdpBytes = 200,
}

/** The GDP bytes in each frame of a train but the last, and in a whole train when a report's argument is 0, or 1. */
export const enum Train {
  FrameBytes = 64,
  ShortBytes = 192,
  LongBytes = 320,
}

/** What stands between the frames of a train. */
export const enum TrainText {
  Coupler = "~",
}
