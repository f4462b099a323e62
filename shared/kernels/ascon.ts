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

  /** In variables and without calls, which makes Espruino's Linux build three times faster. */
  function permute(rounds: number): void {
    // biome-ignore format: the low halves, and the high.
    let l0 = state[0], l1 = state[2], l2 = state[4], l3 = state[6], l4 = state[8],
      h0 = state[1], h1 = state[3], h2 = state[5], h3 = state[7], h4 = state[9];
    for (; rounds > 0; rounds--) {
      l2 ^= l1 ^ (0x3c + 15 * rounds);
      h2 ^= h1;
      l0 ^= l4;
      h0 ^= h4;
      l4 ^= l3;
      h4 ^= h3;
      // biome-ignore format: the rest of the substitution, for each half.
      const a = l0 ^ (~l1 & l2), c = l2 ^ (~l3 & l4),
        m4 = l4 ^ (~l0 & l1), m0 = a ^ m4, m1 = l1 ^ (~l2 & l3) ^ a, m2 = ~c, m3 = l3 ^ (~l4 & l0) ^ c,
        b = h0 ^ (~h1 & h2), d = h2 ^ (~h3 & h4),
        n4 = h4 ^ (~h0 & h1), n0 = b ^ n4, n1 = h1 ^ (~h2 & h3) ^ b, n2 = ~d, n3 = h3 ^ (~h4 & h0) ^ d;
      // Each word is added to two of its rotations: by 19 and 28, 61 and 39, 1 and 6, 10 and 17, 7 and 41.
      l0 = m0 ^ (m0 >>> 19) ^ (n0 << 13) ^ (m0 >>> 28) ^ (n0 << 4);
      h0 = n0 ^ (n0 >>> 19) ^ (m0 << 13) ^ (n0 >>> 28) ^ (m0 << 4);
      l1 = m1 ^ (n1 >>> 29) ^ (m1 << 3) ^ (n1 >>> 7) ^ (m1 << 25);
      h1 = n1 ^ (m1 >>> 29) ^ (n1 << 3) ^ (m1 >>> 7) ^ (n1 << 25);
      l2 = m2 ^ (m2 >>> 1) ^ (n2 << 31) ^ (m2 >>> 6) ^ (n2 << 26);
      h2 = n2 ^ (n2 >>> 1) ^ (m2 << 31) ^ (n2 >>> 6) ^ (m2 << 26);
      l3 = m3 ^ (m3 >>> 10) ^ (n3 << 22) ^ (m3 >>> 17) ^ (n3 << 15);
      h3 = n3 ^ (n3 >>> 10) ^ (m3 << 22) ^ (n3 >>> 17) ^ (m3 << 15);
      l4 = m4 ^ (m4 >>> 7) ^ (n4 << 25) ^ (n4 >>> 9) ^ (m4 << 23);
      h4 = n4 ^ (n4 >>> 7) ^ (m4 << 25) ^ (m4 >>> 9) ^ (n4 << 23);
    }
    state.set([l0, h0, l1, h1, l2, h2, l3, h3, l4, h4]);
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
