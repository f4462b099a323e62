/** The known answers of Ascon-AEAD128 that its designers publish for NIST SP 800-232, with tags cut to 64 bits. */

import { createHash } from "node:crypto";
import { expect } from "vitest";

const counting = (from, length) => String.fromCharCode(...Array.from({ length }, (_, at) => from + at));
const hex = (text) => Buffer.from(text, "latin1").toString("hex");

/** All 1,089 have one key and nonce, and each length of text and of associated data from 0 to 32. */
export function expectKnownAnswers(createAscon) {
  const ascon = createAscon(counting(0, 16));
  const [front, back] = [counting(0x10, 11), counting(0x1b, 5)];
  const answers = [];
  for (let textBytes = 0; textBytes <= 32; textBytes++) {
    for (let dataBytes = 0; dataBytes <= 32; dataBytes++) {
      const [head, text] = [front + counting(0x30, dataBytes), counting(0x20, textBytes)];
      const sealed = ascon(head + text + back, head.length, head.length);
      expect(ascon(head + sealed, 0, head.length)).toBe(text);
      answers.push(sealed.slice(0, textBytes) + sealed.slice(-8));
    }
  }
  expect(hex(answers[0])).toBe("4f9c278211bec931");
  expect(hex(answers[1088])).toBe(
    "cb34d04660a66dbfbe9c856601f5b8aa51a499b55ac8f7fbefbc331a613ee9cdfd191750a47f211c",
  );
  // Of the answers in LWC_AEAD_KAT_128_128.txt, in its order.
  expect(createHash("sha256").update(answers.join(""), "latin1").digest("hex")).toBe(
    "ca0b566c28cc67cb5e26b209065b18bbd2dfc9ca0695b97378c009b9218feef2",
  );
}

export function expectNoForgery(createAscon) {
  const ascon = createAscon(counting(7, 16));
  const sealed = counting(1, 11) + ascon(counting(1, 42), 11, 17);
  expect(ascon(sealed, 0, 17)).toBe(counting(18, 20));
  for (let at = 0; at < sealed.length; at++) {
    const changed = String.fromCharCode(sealed.charCodeAt(at) ^ (1 << (at % 8)));
    expect(ascon(sealed.slice(0, at) + changed + sealed.slice(at + 1), 0, 17), `byte ${at}`).toBeUndefined();
    expect(ascon(sealed.slice(0, at), 0, 17), `${at} bytes`).toBeUndefined();
  }
}
