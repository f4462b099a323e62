/** Reads and checks what a client sends, over HTTP, the WebSocket or a broker. */

import type { IncomingMessage } from "node:http";
import { z } from "zod";
import type { MessageInfo } from "../../../shared/messages/catalog.js";
import { errorText } from "../../errors.js";
import type { Station } from "../../station/station.js";
import { decodeText } from "../../text.js";
import type { ClientMessage } from "../protocol.js";
import { HttpError } from "./http-error.js";

export const MAX_REQUEST_BYTES = 16 * 1024;

/** By method and path. Each takes the query of a GET, or the body and the query of a POST, and returns the answer. */
export type Handlers = Record<string, (given: unknown, query: unknown) => unknown>;

const scalar = z.union([z.number(), z.boolean(), z.string(), z.null()]);
const values = z.record(z.string(), z.union([scalar, z.array(scalar)]));
export const numberText = z.string().trim().min(1).pipe(z.coerce.number());

export const commandRequest = z.strictObject({
  name: z.string(),
  values: values.default({}),
  expiryMs: z.number().optional(),
  seenMs: z.number().optional(),
  aircraft: z.string().optional(),
  requestId: z.string().min(1).max(64).optional(),
  confirm: z.boolean().optional(),
  wait: z.boolean().optional(),
});

export const clientMessage: z.ZodType<ClientMessage> = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("take"), script: z.boolean().optional() }),
  z.strictObject({ type: z.literal("release"), handBack: z.boolean().optional() }),
  z.strictObject({ type: z.literal("control"), name: z.string(), values, seenMs: z.number() }),
]);

export function checked<Output>(shape: z.ZodType<Output>, given: unknown): Output {
  const result = shape.safeParse(given);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new HttpError(400, path.length > 0 ? `${path.join(".")}: ${message}` : message);
}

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

export function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(decodeText(bytes));
  } catch (error) {
    throw new HttpError(400, `The request is not valid JSON: ${errorText(error)}`);
  }
}

/** The definition of a command, if the aircraft has it. Throws for a hazardous one that is not confirmed. */
export function confirmedMessage(station: Station, name: string, confirm = false): MessageInfo | undefined {
  const message = station.catalog?.messages.find((each) => each.name === name);
  if (message?.hazardous && !confirm)
    throw new HttpError(400, `${name} is hazardous: add "confirm": true to send it.`);
  return message;
}
