/**
 * Ascon-AEAD128 as NIST SP 800-232 defines it, with its tag cut to 64 bits as that allows. It is the twin of
 * firmware/kernels/cipher.c. Nothing that is secret picks a branch or an address.
 */

/** The nonce comes in two parts: a front that is never sent, and a back that follows the text. */
export const enum Size {
  KeyBytes = 16,
  FrontBytes = 11,
  BackBytes = 5,
  TagBytes = 8,
  RateBytes = 16,
}

/**
 * `bytes` are the nonce's front, associated data, from `textAt` on the text, and the nonce's back. With `sentAt` it
 * encrypts, and returns the bytes from there on and the tag. Without, they end in a tag: it returns the text alone,
 * decrypted, or undefined if the tag is wrong.
 */
export type Ascon = (bytes: string, sentAt: number | undefined, textAt: number) => string | undefined;

export function createAscon(key: string): Ascon {
  /** Five words of 64 bits, each with its low half first. */
  const state = new Int32Array(10);
  const stateBytes = new Uint8Array(state.buffer);
  const chr = String.fromCharCode;

  function substitute(half: number): void {
    const x1 = state[half + 2];
    const x3 = state[half + 6];
    const x0 = state[half] ^ state[half + 8];
    const x2 = state[half + 4] ^ x1;
    const x4 = state[half + 8] ^ x3;
    const y0 = x0 ^ (~x1 & x2);
    const y2 = x2 ^ (~x3 & x4);
    state[half] = y0 ^ (state[half + 8] = x4 ^ (~x0 & x1));
    state[half + 2] = x1 ^ (~x2 & x3) ^ y0;
    state[half + 4] = ~y2;
    state[half + 6] = x3 ^ (~x4 & x0) ^ y2;
  }

  /** Adds two rotations of a word to it. */
  function diffuse(at: number, first: number, second: number): void {
    const low = state[at];
    const high = state[at + 1];
    state[at] = low ^ rotated(low, high, first) ^ rotated(low, high, second);
    state[at + 1] = high ^ rotated(high, low, first) ^ rotated(high, low, second);
  }

  const rotated = (near: number, far: number, bits: number): number =>
    bits < 32 ? (near >>> bits) | (far << (32 - bits)) : (far >>> (bits - 32)) | (near << (64 - bits));

  function permute(rounds: number): void {
    for (; rounds > 0; rounds--) {
      state[4] ^= 0x3c + 15 * rounds;
      substitute(0);
      substitute(1);
      diffuse(0, 19, 28);
      diffuse(2, 61, 39);
      diffuse(4, 1, 6);
      diffuse(6, 10, 17);
      diffuse(8, 7, 41);
    }
  }

  function add(bytes: string, at: number): void {
    for (let index = 0; index < bytes.length; index++) stateBytes[at + index] ^= bytes.charCodeAt(index);
  }

  /** Passes bytes through the rate, and pads them. */
  function duplex(input: string, decrypts: boolean): string {
    let output = "";
    for (let index = 0; index < input.length; ) {
      const at = index % Size.RateBytes;
      const sum = stateBytes[at] ^ input.charCodeAt(index);
      stateBytes[at] = decrypts ? stateBytes[at] ^ sum : sum;
      output += chr(sum);
      if (++index % Size.RateBytes === 0) permute(8);
    }
    stateBytes[input.length % Size.RateBytes] ^= 1;
    return output;
  }

  return (bytes, sentAt, textAt) => {
    const backAt = bytes.length - Size.BackBytes - (sentAt ? 0 : Size.TagBytes);
    if (backAt < textAt) return undefined;
    const back = bytes.substr(backAt, Size.BackBytes);
    state.fill(0);
    add("\x01\x00\x8c\x80\x00\x10\x00\x00" + key + bytes.substr(0, Size.FrontBytes) + back, 0);
    permute(12);
    add(key, 24);
    if (textAt > Size.FrontBytes) {
      duplex(bytes.substring(Size.FrontBytes, textAt), false);
      permute(8);
    }
    stateBytes[39] ^= 0x80;
    const text = duplex(bytes.substring(textAt, backAt), !sentAt);
    add(key, 16);
    permute(12);
    add(key, 24);
    if (sentAt) {
      const tag = chr.apply(undefined, [].slice.call(stateBytes, 24, 24 + Size.TagBytes));
      return bytes.substring(sentAt, textAt) + text + back + tag;
    }
    add(bytes.substr(backAt + Size.BackBytes), 24);
    return state[6] | state[7] ? undefined : text;
  };
}
