/** What a build puts in a board's Storage. */
import { Format } from "../../../shared/gdp/spool-format.js";
import { type FirmwareBundle, usesFirmware } from "../bundle.js";

/** Storage's header for each file. */
export const FILE_HEADER_BYTES = 32;
export const BOOT_FILE = ".bootcde";

/** A file of a fixed size, and the parts of it that are written. The rest stays erased. */
export interface StoredFile {
  name: string;
  sizeBytes: number;
  /** One character a byte. */
  parts: { at: number; bytes: string }[];
}

export function wholeFile(name: string, bytes: string): StoredFile {
  return { name, sizeBytes: bytes.length, parts: [{ at: 0, bytes }] };
}

/** What a file of this length takes of Storage, at most: boards align files to 4 or 8 bytes. */
export function storedSize(lengthBytes: number): number {
  return FILE_HEADER_BYTES + Math.ceil(lengthBytes / 8) * 8;
}

/** A build that is too large for its board's Storage. */
export class NoRoom extends Error {}

/** What an app makes in Storage as it runs. */
export interface Reserve {
  /** The least that will do, and how much more it could use well. */
  bytes: number;
  moreBytes: number;
  /** Such as "672 for its parameters". */
  parts: string[];
}

/** The tally and its two small files, with their headers (firmware/boot-count.ts). */
const BOOT_COUNT_BYTES = 368;
/** With encryption the count is longer, and a file says that the board encrypts. */
const ENCRYPT_BYTES = 56;
/** These three are firmware/app/parameter-store.ts's. */
const LEAST_PARAMETER_FILE_BYTES = 256;
const PARAMETER_RECORD_BYTES = 12;
const PARAMETER_SPARE_BYTES = 96;
/** The longest that a stored number is, with its kind. */
const STORED_NUMBER_BYTES = 9;

export function reserveFor(bundle: FirmwareBundle, encrypts = false): Reserve {
  const count = usesFirmware(bundle, "boot-count.ts") ? BOOT_COUNT_BYTES + (encrypts ? ENCRYPT_BYTES : 0) : 0;
  const parameters = usesFirmware(bundle, "app/parameter-store.ts") ? parameterBytes(bundle) : 0;
  // The parameters fit in what a spool leaves to other files.
  const spool = usesFirmware(bundle, "spool/spool.ts")
    ? storedSize(Format.BlockBytes) + Math.max(0, Format.LeftFreeBytes - parameters)
    : 0;
  const needs = Object.entries({ "boot count": count, parameters, spool }).filter(([, bytes]) => bytes > 0);
  return {
    bytes: count + parameters + spool,
    moreBytes: parameters && !spool ? Format.LeftFreeBytes : 0,
    parts: needs.map(([what, bytes]) => `${bytes} for its ${what}`),
  };
}

/** Two files take turns, each twice as large as all the values at their longest. */
function parameterBytes({ definitions = {} }: FirmwareBundle): number {
  const fields = Object.values(definitions).find((message) => message.kind === "parameters")?.fields ?? {};
  const allBytes = Object.entries(fields).reduce((sum, [name, field]) => {
    const texts = field.type === "enum" ? field.values.map((value) => Buffer.byteLength(value)) : [];
    const textBytes = Math.max(field.type === "string" ? field.maxBytes : 0, ...texts);
    return sum + 2 + name.length + Math.max(STORED_NUMBER_BYTES, 1 + textBytes);
  }, PARAMETER_RECORD_BYTES);
  return 2 * storedSize(Math.max(LEAST_PARAMETER_FILE_BYTES, 2 * allBytes)) + PARAMETER_SPARE_BYTES;
}
