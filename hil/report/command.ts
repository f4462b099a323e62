/** `kiteline hil decode`. */

import { once } from "node:events";
import { readKeyFile } from "../../host/key-file.js";
import { printable } from "../../host/printable.js";
import { seededKey } from "../random.js";
import { readCapture } from "./capture.js";
import { Dissector } from "./dissect.js";

interface DecodeOptions {
  sent?: boolean;
  keyFile?: string;
  json?: boolean;
}

export async function decodeCapture(path: string, options: DecodeOptions): Promise<void> {
  const note = (text: string): void => console.error(printable(text));
  const key = options.keyFile === undefined ? undefined : readKeyFile(options.keyFile);
  const dissectorsFor = (its?: Uint8Array) => [new Dissector(its), new Dissector(its)];
  let dissectors = dissectorsFor(key);
  const count = { frames: 0, invalid: 0 };
  const onCut = (): void => note(`${path} is cut short; its last line is left out`);
  for await (const record of readCapture(path, onCut)) {
    if ("format" in record) {
      if (!key && record.benchKeySeed !== undefined)
        dissectors = dissectorsFor(seededKey(record.benchKeySeed));
      continue;
    }
    const { atMs, direction, path, stage, bytes } = record;
    if ((stage === "sent") !== (options.sent ?? false)) continue;
    for (const frame of dissectors[path ?? 0].push(direction, bytes)) {
      count.frames++;
      if (!frame.valid) count.invalid++;
      const columns = [
        (atMs / 1000).toFixed(3).padStart(9),
        `${direction}${path ? "2" : ""}`.padEnd(4),
        `${String(frame.length).padStart(4)} B`,
        frame.valid ? "ok " : "BAD",
        frame.type.padEnd(7),
        frame.summary,
      ];
      const line = options.json ? JSON.stringify({ atMs, direction, path, ...frame }) : columns.join("  ");
      if (process.stdout.write(`${printable(line)}\n`)) continue;
      // A reader that has seen enough closes the pipe.
      const open = process.stdout.writable && (await once(process.stdout, "drain").catch(() => undefined));
      if (!open) return;
    }
  }
  const keyed = !key && count.invalid > count.frames / 2 ? "; if the link has a key, give --key-file" : "";
  note(`${count.frames} frames, ${count.invalid} of them bad${keyed}`);
}
