/** The spool's file, as docs/internals/spool-format.md lays it out. */

/** The name carries the format's version. */
export const SPOOL_FILE = "kl.spool1";

export const enum Format {
  /** Storage that the spool leaves to other files. Under a quarter of it, the next of their writes might compact. */
  LeftFreeBytes = 4096,
  /** A block has room for two of the largest pages. Its last word is never part of one. */
  BlockBytes = 2108,
  /** In a boot's first block: the name of its stream, erased until it has one. */
  NameAt = 4,
  FirstPageAt = 8,
  /** A page begins with a word that stays erased until the page is delivered. */
  WordBytes = 4,
  HeaderBytes = 12,
  /** That word, the header and the CRC-32. */
  PageOverhead = 20,
  /** The largest record. */
  MaxRecordsBytes = 1026,
}

/** The header's 16-bit fields. */
export const enum Field {
  Length,
  Count,
  /** The first block of the boot that wrote the page. */
  Home,
  /** Three fields, the lowest first. */
  Index,
}

/** The file of urgent messages. */
export const enum UrgentFile {
  Name = "kl.urgent1",
  MostBytes = 2048,
  /** A write at offset 0 would replace the file. */
  FirstAt = 4,
  /** A record is a word that marks it delivered, the wire's record padded to a word, and a CRC-32 from its index on. */
  StreamAt = 4,
  IndexAt = 8,
}

export const enum Flash {
  ErasedWord = "\xff\xff\xff\xff",
}

/** For a board's console, with or without an app running: the bytes of undelivered records in its spool. */
export const SPOOL_PENDING_EXPRESSION: string = /* @__PURE__ */ [
  "(function (storage, total, at, head, length) {",
  `while (head = storage.read("${SPOOL_FILE}", at, ${Format.WordBytes + 2})) {`,
  `length = head.charCodeAt(${Format.WordBytes}) + head.charCodeAt(${Format.WordBytes + 1}) * 256;`,
  `if (length <= ${Format.MaxRecordsBytes}) {`,
  `if (head.substr(0, ${Format.WordBytes}) == "\\xff\\xff\\xff\\xff") total += length;`,
  `at += ${Format.PageOverhead} + (length + 3 & -4);`,
  `} else at += ${Format.BlockBytes + Format.FirstPageAt} - at % ${Format.BlockBytes};`,
  `} return total; })(require("Storage"), 0, ${Format.FirstPageAt})`,
].join(" ");
