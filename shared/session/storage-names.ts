/** The Storage file in which `kiteline flash` puts the key, and from which the firmware reads it. */
export const KEY_FILE = "kl.key";
