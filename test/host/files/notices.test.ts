import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { seededRandom } from "../../../hil/random.js";
import { Downloads } from "../../../host/files/downloads.js";
import { FileNotice } from "../../../shared/gdp/file-format.js";
import { tempDir } from "../../support/cli.js";

function listener() {
  const [folder, notes] = [tempDir(), []];
  const note = (_level, _code, text) => notes.push(text);
  const downloads = new Downloads({ folder, listening: true, nowMs: () => 1, send: () => false, note });
  downloads.beginSession("../kite", false);
  return { folder, notes, downloads };
}

const head = (size: number, hash: number, name: string) =>
  Buffer.concat([Buffer.from(Uint32Array.of(4 + (7 << 16), 0, size, hash).buffer), Buffer.from(name)]);

it("no notice makes a listener throw, or write outside its folder", () => {
  const { folder, downloads } = listener();
  const random = seededRandom(1, "notices");
  const pick = (values) => values[Math.floor(random() * values.length)];
  for (let count = 0; count < 500; count++) {
    const notice = head(pick([0, 9, 2 ** 31]), pick([0, 1]), pick(["../x", "/", "..", "\0", "é".repeat(99)]));
    notice[0] = pick([0, 3, 4, 5, 6]);
    notice.writeUint32LE(pick([0, 5, 2 ** 32 - 1]), 4);
    downloads.take(notice.subarray(0, pick([3, 8, 12, 17, 255])));
  }
  expect(readdirSync(folder)).toEqual(["_._kite"]);
  expect(downloads.list.files.length).toBeGreaterThan(2);
});

it("a listener stops beginning files at its limit, and says so", () => {
  const { folder, notes, downloads } = listener();
  for (let hash = 0; hash < 70; hash++) downloads.take(head(4 * 2 ** 20, hash, "big"));
  const parts = readdirSync(join(folder, "_._kite", ".incomplete")).filter((name) => name.endsWith("big"));
  expect([parts.length, notes.at(-1)]).toEqual([64, expect.stringContaining("256 MiB")]);
});

it("a file that fails does not keep the path of an earlier copy", () => {
  const { folder, downloads } = listener();
  downloads.take(head(0, 0, "log"));
  expect(downloads.list.files).toMatchObject([{ state: "saved", path: join(folder, "_._kite", "log") }]);
  rmSync(join(folder, "_._kite"), { recursive: true });
  writeFileSync(join(folder, "_._kite"), "in the way");
  downloads.take(head(9, 1, "log"));
  expect(downloads.list.files).toMatchObject([{ state: "failed", path: undefined }]);
});

it("a list of holes that a power cut left short does not spoil the count of a file's bytes", () => {
  const { folder, downloads } = listener();
  const parts = join(folder, "_._kite", ".incomplete");
  mkdirSync(parts, { recursive: true });
  writeFileSync(join(parts, "00000001-log"), "");
  writeFileSync(join(parts, "00000001-log.missing"), "0-99\n1000-19");
  downloads.take(head(2000, 1, "log"));
  downloads.take(
    Buffer.concat([Buffer.from(Uint32Array.of(FileNotice.Piece + (7 << 16), 0).buffer), Buffer.alloc(50)]),
  );
  expect(downloads.list.files).toMatchObject([{ state: "arriving", receivedBytes: 1950 }]);
});
