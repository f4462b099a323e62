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
])("reads %s", (_form, bytes) => {
  expect(decodeText(bytes)).toBe(TEXT);
});

it("reads an empty file", () => {
  expect(decodeText(new Uint8Array())).toBe("");
});

it("reads a replacement character that a sound file holds", () => {
  expect(decodeText(Buffer.from("20 \ufffdC"))).toBe("20 \ufffdC");
});

it.each([
  ["a legacy code page", Buffer.from("a\n20 \u00b0C", "latin1"), 2],
  ["UTF-16 that is cut short", utf16(`\ufeff${TEXT}`).subarray(0, 5), 1],
  ["UTF-16LE without a mark", utf16("plain"), 1],
  ["UTF-16BE without a mark", utf16(TEXT).swap16(), 1],
  ["UTF-32", utf32(`\ufeff${TEXT}`), 1],
])("refuses %s at its line", (_form, bytes, line) => {
  expect(() => decodeText(bytes)).toThrow(`line ${line} is not UTF-8`);
});
