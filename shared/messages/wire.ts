/** The constants of the message layer's wire format, which docs/internals/message-format.md specifies. */

/** A payload's first byte. No text, JSON or MAVLink starts with one of these. */
export const enum Tag {
  /** Plus the message's index in its definitions. */
  FirstMessage = 0x80,
  Fault = 0xbc,
  /** A command on its way up, and its outcome on the way down. */
  Command = 0xbd,
  Request = 0xbe,
  Piece = 0xbf,

  /** In the GDP stream: the definitions' id and a `SystemKind` follow. */
  System = 0xbc,
  /** In the GDP stream: a packed sample that begins a chain, and one that continues it. */
  ChainStart = 0xbd,
  Chained = 0xbe,

  /** In a command, in place of a message. */
  ReadParameters = 0xbc,
  SetParameter = 0xbd,
}

/** What the message layer itself puts into the GDP stream. */
export const enum SystemKind {
  Anchor,
  Refusals,
  Log,
  LowMemory,
}

/** The first byte of a parameter's value. */
export const enum Stored {
  Number = "n",
  Text = "s",
}

export const enum Limit {
  Messages = 60,
  DefinitionsBytes = 8192,
  GdpPayloadBytes = 1024,
  WdpPayloadBytes = 128,
  /** The longest plain sample that fits a bulletin of the present. */
  PresentBytes = 129,
  ParameterTextBytes = 64,
  LogTextBytes = 200,
  StackBytes = 160,
}

export const enum Size {
  /** The tag and the definitions' id, with which every message starts. */
  Head = 5,
  /** The tag, slot, token and deadline before a command's head. */
  CommandEnvelope = 10,
  /** What an outcome has before its reply or its reason. */
  OutcomeHeader = 7,
  SystemHeader = 6,
  PieceHeader = 8,
  Piece = 120,
}

export const enum Offset {
  Slot = 1,
  Token = 2,
  Deadline = 6,
  /** An outcome repeats its command's envelope up to the deadline. */
  OutcomeCode = Deadline,
}

/** What the aircraft sends about its messages. Each has a key, by which the ground asks for it again. */
export const enum Bulletin {
  /** The WDP channel that carries them. Live values and controls take the ones below. */
  Channel = 15,
  /** Keys under this are the slots of outcomes, so this many commands may be outstanding. */
  CommandSlots = 8,
  FaultKey = CommandSlots,
  FirstPieceKey = 9,
  /** A piece beyond any definitions: it names them, and holds the build's id. This is its key too. */
  GreetingPiece = 255,
  /** The present's. A request begins with it if its station takes that and urgent messages. */
  AheadKey = 254,
  /** The present goes as the outcome of a slot that no command has, so that an older listener passes it over. */
  PresentSlot = 255,
  SpacingMs = 50,
}

export const enum OutcomeCode {
  Done,
  Refused,
  Expired,
  Unknown,
  /** Done, and a reply follows. */
  Replied,
}
