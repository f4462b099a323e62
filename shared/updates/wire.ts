/**
 * What the ground and a board's updater say to each other, and how a board stores its two programs.
 * docs/internals/updates.md has the reasons.
 *
 * A request goes by GDP and a reply by WDP. Each is the prefix, a JSON array, a line feed, and any bytes.
 */

export const enum Text {
  Prefix = "\x01KLU",
  /** A slot's file is this and 0 or 1. */
  File = "kl.app",
  /** Holds the size of a flash page and each slot's address, on a board whose slots have pages of their own. */
  PagesFile = "kl.pages",
  /** With the number of starts that have failed, the file that boots the board next. */
  FaultFile = "kl.fault",
  /** Begins the line that a board logs at each session while its app is not running. */
  SafeMode = "Safe mode: at every start ",
  Mark = "\0\0\0\0",
}

export const enum Update {
  Channel = 15,
  ReplyBytes = 128,
  /** A program's hash is a chain: each SHA-256 is of the one before and so many more bytes. */
  HashStepBytes = 512,
  /** Each write starts and ends on a word, so that no word of flash is programmed twice. */
  WordBytes = 4,
}

/** A request is `[kind, token, a, b, c]`. */
export const enum Request {
  /** Always answered, with the status. */
  Ask,
  /** Empties the spare slot. `a`: Storage may be compacted for that. */
  Clear,
  /** The bytes go at offset `a` of the new program. */
  Data,
  /** `c` bytes from offset `b` of the running program go at offset `a`. */
  Copy,
  /** The bytes are the hash of the program, of length `a`, whose trial is to last `b` seconds. Always answered. */
  Commit,
  /** Always answered, with piece `a` of why the spare's program failed its trial. */
  Reason,
}

/** A reply is `[token, answer, running build]`. */
export const enum Answer {
  /** The array goes on: board, room, the spare's state, its bytes so far, their CRC-32. The text is its build. */
  Status,
  Reason,
  OnTrial,
  Restarting,
  Sticks,
  /** With the app's reason. */
  AppRefuses,
  NeedsCompaction,
  WrongBoard,
  WrongHash,
  /** Bytes were sent for another place than the next. */
  OutOfPlace,
  /** With the error. */
  FlashFailed,
}

export const enum Spare {
  /** It holds the start of a program, or nothing. */
  Open,
  Used,
  FailedTrial,
}

/** A slot is a file: an unused word, the program, and at its end the record. */
export const enum Slot {
  /** A write at offset 0 would have Storage make the file anew. */
  ProgramAt = 4,
  RecordBytes = 272,
  /** The record: a head, which is written last; two marks, each set if any bit is cleared; and a text. */
  HeadBytes = 48,
  TriedAt = 48,
  KeptAt = 52,
  ReasonAt = 56,
  ReasonPieceBytes = 72,
  ReasonPieces = 3,
}

/** Vouches for a program. Of two slots with a sound head, the higher sequence is the newer. */
export function headOf(
  sequence: number,
  trialSeconds: number,
  program: string,
  crc32: (bytes: string) => number,
): string {
  const fields = [sequence, trialSeconds, program.length, ""].join();
  return (fields + (crc32(fields + (crc32(program) >>> 0)) >>> 0) + " ".repeat(Slot.HeadBytes)).substr(
    0,
    Slot.HeadBytes,
  );
}
