/** Serves a file that came from the aircraft. Whatever is no plain picture is only to be saved, and never shown. */

import { readFile } from "node:fs/promises";
import { errorText } from "../../errors.js";
import type { FileList } from "../../files/file-list.js";
import { HttpError } from "./http-error.js";
import { Reply } from "./replies.js";

/** By its first bytes, since its name is the aircraft's. SVG can hold a script, and is not among them. */
const PICTURES = { jpeg: /^\xff\xd8\xff/, png: /^\x89PNG/, gif: /^GIF8/, bmp: /^BM/, webp: /^RIFF.{4}WEBP/s };

export async function readFetched(list: FileList | undefined, name: unknown): Promise<Reply> {
  const path = list?.files.find((file) => file.name === name)?.path;
  if (!path) throw new HttpError(404, "No file of this name has been fetched.");
  const bytes = await readFile(path).catch((error) => {
    throw new HttpError(404, `${path} cannot be read: ${errorText(error)}. Fetch it again.`);
  });
  const [picture] =
    Object.entries(PICTURES).find(([, start]) => start.test(bytes.toString("latin1", 0, 12))) ?? [];
  return new Reply(picture ? `image/${picture}` : "application/octet-stream", bytes);
}
