/** Reads a request's body, and writes answers and refusals. */

import { type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { errorText } from "../../errors.js";
import { printable } from "../../printable.js";
import type { Asset } from "./assets.js";
import { HttpError } from "./http-error.js";
import { MAX_REQUEST_BYTES, parseJson } from "./requests.js";

const JSON_TYPE = "application/json; charset=utf-8";

export async function readBody(request: IncomingMessage): Promise<unknown> {
  // No form on another site can send this type, which makes it a second guard behind the Origin.
  if (!/^application\/json\b/i.test(request.headers["content-type"] ?? "")) {
    throw new HttpError(415, "Send the header Content-Type: application/json.");
  }
  const pieces: Buffer[] = [];
  let sizeBytes = 0;
  for await (const piece of request.iterator({ destroyOnReturn: false })) {
    sizeBytes += piece.length;
    if (sizeBytes > MAX_REQUEST_BYTES) throw new HttpError(413, `Send at most ${MAX_REQUEST_BYTES} bytes.`);
    pieces.push(piece);
  }
  return parseJson(Buffer.concat(pieces));
}

export function sendAsset(response: ServerResponse, { type, bytes }: Asset): void {
  response.writeHead(200, { "Content-Type": type }).end(bytes);
}

export function sendJson(response: ServerResponse, value: unknown, status = 200): void {
  response.writeHead(status, { "Content-Type": JSON_TYPE }).end(jsonLine(value));
}

export function refuse(response: ServerResponse, error: unknown): void {
  // The rest of a refused body is not worth reading.
  response.setHeader("Connection", "close");
  sendJson(response, { error: errorText(error) }, statusOf(error));
}

export function refuseUpgrade(socket: Duplex, error: unknown): void {
  const status = statusOf(error);
  const body = jsonLine({ error: errorText(error) });
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    "Connection: close",
    `Content-Type: ${JSON_TYPE}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
  ];
  socket.on("error", () => socket.destroy());
  socket.end(`${head.join("\r\n")}\r\n\r\n${body}`, () => socket.destroy());
}

/** Answers are often read with curl, so they are safe for a terminal too. */
function jsonLine(value: unknown): string {
  return `${printable(JSON.stringify(value))}\n`;
}

function statusOf(error: unknown): number {
  return error instanceof HttpError ? error.status : 500;
}
