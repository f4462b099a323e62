/**
 * What the core needs from the machine under it. Data are binary strings, one character a byte: they are
 * the board's cheap byte type, and each call here is one native call there.
 */
export interface Platform {
  /** zlib's CRC-32, signed or unsigned. */
  crc32_(bytes: string): number;
  /** The low byte of each number. */
  chr_(...bytes: number[]): string;
  /** The low 16 bits of each number, little-endian. The board takes up to 32. */
  words_(words: number[]): string;
  /** `size` bytes from `at` on, or as many as there are. */
  text_(bytes: Uint8Array, at: number, size: number): string;
  /** Returns a function that copies bytes into `target`, dropping what does not fit. */
  writer_(target: Uint8Array): (bytes: string, at: number) => void;
  /** The frame with the parity that corrects `strength` bytes. Absent where that cannot be afforded, as is the next. */
  protect_?(frame: string, strength: number): string;
  /** A deframer that also corrects frames, and takes their parity off. */
  correct_?: DeframerFactory;
  /** Lets that deframer hand a WDP frame straight to `accept`, if its check holds under this session's salt. */
  shortcut_?(
    accept: (payload: string, channel: number, stamp: number) => void,
    session: { check_: { size_: number; residue_: unknown; decrypt_?: unknown }; receiveSalt_: string },
  ): void;
  /** The CRC-32 in four bytes, little-endian. */
  checksum_?(bytes: string): string;
  /** For the driver, as `createClock` of the firmware. */
  now_?(): number;
  /** Up to `count` bytes from `at` on, escaped, and a delimiter if they end the frame. `span` is `at * 256 + count`. */
  escape_?(frame: string, span: number): string;
  /** Faster ways into and out of the one outbox's ring, if it lies in one piece. */
  ring_?(ring: Uint8Array, sendSlowly: (payload: string, size: number) => boolean): FastRing | undefined;
}

export interface FastRing {
  /** For the outbox's `Cursor`. */
  cursor_: Int32Array;
  send_(payload: string): boolean;
  /** As `text_` of the ring. */
  read_(position: number, size: number): string;
}

/** Returns the function that takes received bytes. */
export type DeframerFactory = (
  platform: Platform,
  maxRun: number,
  onFrame: (frame: string) => void,
  onOverrun: (run: string) => void,
) => (bytes: string) => void;

/** How the core meets its owner, who has the clock, the timer and the UART. */
export interface Driver {
  now_(): number;
  write_(bytes: string): void;
  /** There is new work: call `pump_` soon, but not from within this call. */
  wake_(): void;
}
