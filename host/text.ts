/**
 * The one reader for text files that people edit. Editors and shells on Windows save with a byte-order
 * mark, in UTF-16 or with CRLF, and all of those must read the same.
 */

const LINE_FEED = 0x0a;

/**
 * Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and ends every line with "\n".
 * Throws on anything else, naming the line: a legacy code page cannot be told from its bytes.
 */
export function decodeText(bytes: Uint8Array): string {
  return decode(bytes)
    .replace(/^\uFEFF+/, "")
    .replace(/\r+\n|\r/g, "\n");
}

function decode(bytes: Uint8Array): string {
  const [first, second, third, fourth] = bytes;
  // Without a mark, the zero bytes beside the first character, which is ASCII in any file of ours, tell.
  if (third === 0 && fourth === 0 && (second === 0 || (first === 0xff && second === 0xfe))) {
    return decodeUtf32(bytes, true);
  }
  if (first === 0 && second === 0) return decodeUtf32(bytes, false);
  if ((first === 0xff && second === 0xfe) || second === 0) return decodeUtf16(bytes, "utf-16le");
  if ((first === 0xfe && second === 0xff) || first === 0) return decodeUtf16(bytes, "utf-16be");
  return decodeUtf8(bytes);
}

function decodeUtf8(bytes: Uint8Array): string {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  let text = "";
  for (let start = 0, line = 1; start < bytes.length; line++) {
    const end = bytes.indexOf(LINE_FEED, start) + 1 || bytes.length;
    try {
      text += decoder.decode(bytes.subarray(start, end));
    } catch {
      throw new Error(`line ${line} is not UTF-8 or UTF-16 text; save the file as UTF-8`);
    }
    start = end;
  }
  return text;
}

function decodeUtf16(bytes: Uint8Array, encoding: "utf-16le" | "utf-16be"): string {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error("the file starts as UTF-16 but is damaged or cut short; save it as UTF-8");
  }
}

function decodeUtf32(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let text = "";
  try {
    for (let at = 0; at < bytes.length; at += 4) {
      text += String.fromCodePoint(view.getUint32(at, littleEndian));
    }
  } catch {
    throw new Error("the file is not text; save it as UTF-8");
  }
  return text;
}
