/** The Storage file in which `kiteline flash` puts the key, and from which the firmware reads it. */
export const KEY_FILE = "kl.key";

/** Tells the next `kiteline flash` that the board encrypts. */
export const ENCRYPT_FILE = "kl.encrypt";

/** For a board that encrypts, `kiteline flash` starts the boot count at random, from this number up to twice it. */
export const enum BootCount {
  /** With 0 or 1 behind it. */
  File = "kl.boot",
  LeastStart = 0x800000000000,
}
