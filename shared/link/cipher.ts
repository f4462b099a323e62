/**
 * The check of a link that encrypts. A frame's head stays readable, and all behind it is hidden.
 *
 * - A frame's nonce is its domain, its session's salt, and the count of frames that this end has encrypted.
 * - The count is sent, and nothing resets it. So however a frame is cut, repeated or routed, its nonce is new.
 * - Between boots and between aircraft, it is the salts that differ.
 */

import { createAscon, Size } from "../kernels/ascon.js";
import type { Platform } from "../platform.js";
import { type Check, createSignature } from "./check.js";
import { Domain, FrameType, Layout, Wire } from "./wire.js";

/** Before a frame are the domain and the salt, and before a data frame also the epoch, which begins with 0. */
const enum At {
  Frame = 11,
  DataFrame = Frame + 4,
}

/** As `Ascon`, but it finds for itself where a frame's head ends. */
export type Aead = (bytes: string, sentAt?: number) => string | undefined;

/** The kernel's twin. */
export function createAead(key: string): Aead {
  const ascon = createAscon(key);
  return (bytes, sentAt) => {
    if (bytes.charCodeAt(At.Frame)) return ascon(bytes, sentAt, At.Frame + Layout.StampedBytes);
    let at = At.DataFrame + (bytes.charCodeAt(At.DataFrame) === FrameType.Marked ? Layout.MarkerBytes : 0);
    if (bytes.charCodeAt(at) === FrameType.Timed) at += Layout.TimedBytes;
    return ascon(bytes, sentAt, at + Layout.OffsetBytes);
  };
}

/** On a board, `sha256` gives nothing when memory is short or the bytes are too many. */
export function createCipher(
  key: string,
  chr: Platform["chr_"],
  sha256: (bytes: string) => string,
  loadAead: (key: string) => Aead,
): Check {
  let count = 0;
  const tag = (bytes: string): string => (sha256(bytes) || "").substr(0, Wire.LongTagBytes);

  function derive(bytes: string, size: number): string {
    bytes = sha256(key + bytes);
    if (!bytes || bytes.length < size) throw new Error("no memory is left to encrypt");
    return bytes.substr(0, size);
  }

  const aead = loadAead(derive(Domain.CipherKey, Size.KeyBytes));
  const cipher: Check = {
    text_: "",
    size_: Size.BackBytes + Size.TagBytes,
    encrypt_: (bytes, epoch) =>
      aead(
        bytes + chr(++count, count >> 8, count >> 16, count >> 24, count / 0x100000000),
        epoch ? At.DataFrame : At.Frame,
      ) as string,
    residue_: (bytes) => ((cipher.text_ = aead(bytes)) === undefined ? 0 : Wire.CrcResidue),
    decrypt_: aead,
    sign_: (bytes) => derive(bytes, Wire.LongTagBytes),
    signature_: createSignature(key, tag, Wire.LongTagBytes),
  };
  return cipher;
}
