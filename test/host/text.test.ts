import { expect, it } from "vitest";
import { decodeText } from "../../host/text.js";

const TEXT = "height: 20 \u00b0C \u{1fa81}\nend\n";
const utf16 = (text) => Buffer.from(text, "utf16le");
const utf32 = (text) => Buffer.from(Uint32Array.from([...text], (point) => point.codePointAt(0)).buffer);

it.each([
  ["UTF-8", Buffer.from(TEXT)],
  ["UTF-8 with a mark", Buffer.from(`\ufeff${TEXT}`)],
  ["CRLF", Buffer.from(TEXT.replaceAll("\n", "\r\n"))],
  ["CR", Buffer.from(TEXT.replaceAll("\n", "\r"))],
  ["UTF-16LE with a mark", utf16(`\ufeff${TEXT}`)],
  ["UTF-16BE with a mark", utf16(`\ufeff${TEXT}`).swap16()],
  ["UTF-16LE", utf16(TEXT)],
  ["UTF-16BE", utf16(TEXT).swap16()],
  ["UTF-32LE with a mark", utf32(`\ufeff${TEXT}`)],
  ["UTF-32BE", utf32(TEXT).swap32()],
])("reads %s", (_form, bytes) => {
  expect(decodeText(bytes)).toBe(TEXT);
});

it("reads an empty file", () => {
  expect(decodeText(new Uint8Array())).toBe("");
});

it("refuses a legacy code page at its line, and UTF-16 that is cut short", () => {
  expect(() => decodeText(Buffer.from("a\n20 \u00b0C", "latin1"))).toThrow("line 2 is not UTF-8");
  expect(() => decodeText(utf16(TEXT).subarray(0, 5))).toThrow("cut short");
});
