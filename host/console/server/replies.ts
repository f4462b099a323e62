/** Writes answers and refusals. */

import { type ServerResponse, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { errorText } from "../../errors.js";
import { printable } from "../../printable.js";
import { HttpError } from "./http-error.js";

export class Reply {
  constructor(
    readonly type: string,
    readonly bytes: Uint8Array,
    readonly status = 200,
  ) {}
}

/** Answers are often read with curl, so they are safe for a terminal too. */
export function jsonReply(value: unknown, status?: number): Reply {
  const line = `${printable(JSON.stringify(value))}\n`;
  return new Reply("application/json; charset=utf-8", Buffer.from(line), status);
}

/** Anything but a `Reply` goes as JSON. */
export function sendReply(response: ServerResponse, answer: unknown): void {
  const { status, type, bytes } = answer instanceof Reply ? answer : jsonReply(answer);
  response.writeHead(status, { "Content-Type": type }).end(bytes);
}

export function refusal(error: unknown): Reply {
  return jsonReply({ error: errorText(error) }, error instanceof HttpError ? error.status : 500);
}

export function refuseUpgrade(socket: Duplex, { status, type, bytes }: Reply): void {
  const headers = `Connection: close\r\nContent-Type: ${type}\r\nContent-Length: ${bytes.length}\r\n`;
  socket.on("error", () => socket.destroy());
  socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}\r\n`);
  socket.end(bytes, () => socket.destroy());
}
