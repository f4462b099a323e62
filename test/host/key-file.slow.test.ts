import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createKeyFile, readKeyFile } from "../../host/key-file.js";
import { runCli, tempDir } from "../support/cli.js";

const KEY = Uint8Array.from({ length: 32 }, (_, index) => 0xa0 + index);
const HEX = Buffer.from(KEY).toString("hex");

function read(content) {
  const path = join(tempDir(), "a.key");
  writeFileSync(path, content);
  return readKeyFile(path);
}

describe("key files", () => {
  it("are made by keygen for their owner alone, never shown and never replaced", async () => {
    const cwd = tempDir();
    const path = join(cwd, "kiteline.key");
    const made = await runCli(["keygen"], { cwd });
    const text = readFileSync(path, "utf8");
    expect(made.code).toBe(0);
    expect(made.stdout + made.stderr).not.toContain(text.slice(0, 8));
    expect(statSync(path).mode & 0o777).toBe(0o600);

    const again = await runCli(["keygen"], { cwd });
    expect(again).toMatchObject({ code: 1, stderr: expect.stringMatching(/^kiteline: .*exists.*\n$/) });
    expect(readFileSync(path, "utf8")).toBe(text);
    createKeyFile(`${path}2`);
    expect(readKeyFile(`${path}2`)).not.toEqual(readKeyFile(path));
  });

  it.each([
    ["no line end", HEX],
    ["CRLF and a byte-order mark", `\uFEFF${HEX}\r\n`],
    ["UTF-16", Buffer.from(`\uFEFF${HEX}\r\n`, "utf16le")],
    ["capitals, spaces and a comment", `# glider\n  ${HEX.toUpperCase().replace(/.{8}/g, "$& ")}\n\n`],
  ])("read the same with %s", (_form, content) => {
    expect(read(content)).toEqual(KEY);
  });

  it.each([
    ["", /is empty/],
    [HEX.slice(1), /exactly 64 hexadecimal digits/],
    [`${HEX}\n${HEX}`, /exactly 64 hexadecimal digits/],
    [`${HEX.slice(1)}g`, /exactly 64 hexadecimal digits/],
    [HEX.repeat(100), /larger than 4096 bytes/],
  ])("are refused without being quoted when wrong (%#)", (content, message) => {
    expect(() => read(content)).toThrow(message);
    expect(() => read(content)).not.toThrow(HEX.slice(8, 16));
  });

  it("are not confused with the key itself, which is not repeated", () => {
    expect(() => readKeyFile(HEX)).toThrow(/^give the name of the key file, never the key itself$/);
  });
});
