/** The numbers of the wire format, as docs/internals/wire.md defines it. All are inlined into the board's bundle. */

export const enum Wire {
  Version = 2,
  Delimiter = 0xc1,
  Escape = 0xd9,
  /** An escaped byte is sent as `Escape`, then the byte XOR this. */
  EscapeMask = 0x55,
  /** After `Escape`: the frame in progress pauses, and a WDP frame follows. */
  Interrupt = 0x6e,
  /** The longest run between delimiters that each end assembles: a frame and one that interrupts it, every byte escaped. */
  MaxDownlinkRun = 3000,
  MaxUplinkRun = 600,
  CrcBytes = 4,
  TagBytes = 6,
  /** Of the greetings and salts of a link that encrypts. */
  LongTagBytes = 10,
  /** The CRC-32 of any bytes followed by their own CRC-32. */
  CrcResidue = 0x2144df1c,
}

/** Ends each frame. */
export const DELIMITER: number = Wire.Delimiter;

/** The same bytes as binary strings. */
export const enum WireText {
  Delimiter = "\xc1",
  Escape = "\xd9",
  EscapedDelimiter = "\xd9\x94",
  EscapedEscape = "\xd9\x8c",
  Interrupt = "\xd9\x6e",
}

/** A frame's first byte. Any value below `Timed` begins a data frame's offset instead. */
export const enum FrameType {
  /** A data frame behind a sample of the sender's clock and byte count. */
  Timed = 0x80,
  Wdp = 0x81,
  Report = 0x82,
  /** A report that asks for a status. */
  Query = 0x83,
  Status = 0x84,
  Sync = 0x85,
  /** A report that ends the ground's turn, and grants the aircraft one. */
  Poll = 0x86,
  /** Bytes of the urgent stream. */
  Urgent = 0x88,
  /** The rate of the aircraft's clock, as the ground has measured it. */
  Clock = 0x8e,
  /** A data frame behind a marker, which tells a listener where a record begins. */
  Marked = 0x8f,
  /** Greetings: the ground's, and from `Answer` on the aircraft's. */
  Call = 0xf0,
  Open = 0xf1,
  Answer = 0xf2,
  Beacon = 0xf3,
}

/** The first unsent byte under a frame's check, which keeps greetings and the two directions apart. */
export const enum Domain {
  Greeting = "\x00",
  Downlink = "\x01",
  Uplink = "\x02",
  /** Under this the handshake is digested into the session's salt. */
  Handshake = "\x03",
  /** And under this the key into the cipher's. */
  CipherKey = "\x10",
}

export const enum Limit {
  Channels = 16,
  WdpBytes = 128,
  GdpBytes = 1024,
  KeyBytes = 32,
  NameBytes = 32,
  DefaultBacklogBytes = 8192,
  DefaultWdpMaxAgeMs = 500,
  /** GDP bytes in one frame. */
  MinFrameBytes = 12,
  MaxDownlinkFrameBytes = 1020,
  MaxUplinkFrameBytes = 128,
  /** Resend requests that a sender queues. */
  ResendRanges = 64,
  /** Blocks beyond a hole that a status names. */
  StatusBlocks = 3,
}

export const enum Sequence {
  /** Offsets go on the wire modulo this power of two. The rest enters the frame's check unsent. */
  Space = 32768,
  /** How far behind the next expected byte a receiver still recognises an offset. */
  Behind = 8192,
  /** The most downlink bytes that may be sent and not yet released. At most `Space - Behind`. */
  Window = 24576,
  /** What the aircraft may send before the ground's first report, and in how large frames. */
  FirstCredit = 1024,
  FirstFrameBytes = 96,
}

export const enum Timing {
  /** The other end's stamps may run this many times slower than ours, once the ground has matched their rates. */
  Drift = 1.0205,
  /** Each end sends something at least this often. */
  HeartbeatMs = 500,
  /** The link is down after this much silence. */
  DownMs = 2000,
  /** Some radios cannot receive for a while after they send, so every other answer waits this long. */
  TurnRoundMs = 100,
  /** The ground's stamps start here, so that it can date a message back. */
  FirstStamp = 4096,
  /** A named cause of a failing link is believed for this long: greetings may be seconds apart. */
  CauseMs = 12000,
  /** 20 days: a session ends before its 32-bit stamps could repeat. */
  SessionMs = 1728000000,
}

/** Records are what the GDP byte stream is made of. */
export const enum RecordHeader {
  /** Then a length byte and a notice. */
  Notice = 0,
  /** A first byte below this is the message's length; from here on a second byte follows. */
  Long = 240,
  /** The size of a whole `Stream` notice. */
  MarkBytes = 14,
}

export const enum NoticeKind {
  Stream = 1,
  Refused = 2,
}

/** Byte offsets within frames. */
export const enum Layout {
  /** Stamped frames begin with a type, an argument byte and a 32-bit stamp. */
  StampedBytes = 6,
  TimedBytes = 5,
  OffsetBytes = 2,
  MarkerBytes = 6,
  /** Before the payload of an uplink WDP frame, in a session of two paths. */
  NumberBytes = 4,
}

/** What the sender of a greeting does with a key. */
export const enum Keyed {
  No,
  Signs,
  Encrypts,
}

/** Byte offsets within greetings, which begin with a type, the version and `Keyed`. */
export const enum Greeting {
  Fields = 3,
  /** In a call and its answer, the ground's nonce is followed by the call's time. */
  GroundNonceBytes = 6,
  CallEnd = 11,
  /** In a call. */
  Wanted = 11,
  Odds = 15,
  /** In an answer, and in an open, which begins as the answer did. */
  AircraftNonce = 11,
  Clock = 19,
  HandshakeEnd = 23,
  /** In an open, if both ends have two paths. */
  Joins = 25,
}

/** Bits of an answer's features. */
export const enum Feature {
  MakesParity = 1,
  Corrects = 2,
  /** Its app has definitions, and will name them. */
  Typed = 4,
  /** It may send urgent frames, and reads their receipts. */
  Urgent = 8,
  /** It has two paths, and its answer ends in the name of the session that one may join. */
  SecondRadio = 64,
  /** Its app offers files, and takes requests for them. */
  Files = 128,
  /** Its app sends its newest samples ahead of a backlog, if the ground asks. */
  Present = 256,
  /** It sends its data in trains, if a report asks. */
  Trains = 512,
}

/** Added to a beacon's count of stream notices. */
export const enum BeaconFlag {
  Broadcast = 256,
}

/** The units of a report's rate and frame size. */
export const enum Unit {
  RateBytesPerSecond = 2,
  FrameBytes = 4,
  /** Of the longer times in greetings. */
  TickMs = 16,
  /** A clock frame's rate is multiplied by this. */
  ClockRate = 4096,
}

/** A received frame's head is copied to be read, to a place that aligns its stamp and its 16-bit fields. */
export const enum Scratch {
  Bytes = 128,
  Type = 2,
  Argument = 3,
}
