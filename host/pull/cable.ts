/** Bytes from a board's console, which has no checksum of its own. Each answer is short, as the app may be running. */

import { crcOf } from "../../shared/v8-platform.js";
import type { BoardConsole } from "../flash/board-console.js";
import { STORAGE, withSecondTry } from "../flash/board-facts.js";
import { textOf } from "../messages/board-text.js";

/** The value of an expression that gives a string of bytes, or nothing. */
export async function askBytes(board: BoardConsole, expression: string): Promise<Buffer> {
  const answer = await board.evaluate(`(s=>[btoa(s),E.CRC32(s)>>>0])((${expression})||"")`);
  const [base64, crc] = Array.isArray(answer) ? answer : [];
  const bytes = Buffer.from(String(base64), "base64");
  if (crcOf(bytes.toString("latin1")) !== crc)
    throw new Error("the board's answers are garbled; check the cable");
  return bytes;
}

/** Part of a Storage file. Where that is an erased word, `offered` is written there first, if it is given. */
export function readStorage(
  board: BoardConsole,
  file: string,
  at: number,
  size: number,
  offered?: number,
): Promise<Buffer> {
  const read = `(${STORAGE}.read("${file}",a,n)||"")`;
  const word = offered === undefined ? "" : Buffer.from(Uint32Array.of(offered).buffer).toString("base64");
  const write = word && `btoa(${read})=="/////w=="&&${STORAGE}.write("${file}",atob("${word}"),a),`;
  const echo = `${at},${size},`;
  return withSecondTry(board, async () => {
    const bytes = await askBytes(board, `((a,n)=>(${write}a+","+n+","+${read}))(${at},${size})`);
    if (bytes.toString("latin1", 0, echo.length) === echo) return bytes.subarray(echo.length);
    throw new Error("the board misheard a question; check the cable");
  });
}

/** An app's answers begin with the aircraft's name, behind its length. */
export function splitName(answer: Buffer): { aircraft: string; rest: Buffer } {
  return { aircraft: textOf(answer.subarray(1, 1 + answer[0])), rest: answer.subarray(1 + answer[0]) };
}
