/** What the bench needs of host/, which the command line passes in. */

import type { Endpoint } from "../../../shared/endpoint.js";
import type { Catalog, Values } from "../../../shared/messages/catalog.js";
import type { MessageId, SessionInfo } from "../../../shared/types.js";

export interface TypedGround {
  readonly catalog: Catalog | undefined;
  handleGdp(payload: Uint8Array, id: MessageId, nowMs: number): void;
  handleWdp(channel: number, payload: Uint8Array, nowMs: number): void;
  handleSession(session: SessionInfo, nowMs: number): void;
  tick(nowMs: number): void;
  control(name: string, values: Values, nowMs: number): boolean;
}

export interface Host {
  /** The folder that holds the package's `firmware/`. */
  root: string;
  bundle(options: {
    entry: string;
    source?: string;
    settings?: { key?: Uint8Array | "stored" };
    define?: Record<string, string>;
  }): Promise<{ sizeBytes: number; image: string }>;
  createMessenger(options: {
    endpoint: Endpoint;
    wallMs(nowMs: number): number;
    onMessage(message: { kind: string; values?: Values }): void;
  }): TypedGround;
}
