/** Where messages that were coded against earlier ones get their plain form back. */

import type { Catalog } from "../../shared/messages/catalog.js";

/** A GDP message on its way through the receiver. Those behind one that waits keep their order. */
export interface Held {
  readonly payload: Uint8Array;
  /** The plain message to decode in its place. */
  plain?: Uint8Array;
  /** It needs a later message. */
  waits?: boolean;
  /** It served its restorer, and has nothing to show. */
  internal?: boolean;
  /** Why it stays raw. */
  reason?: string;
}

export interface Restorer {
  /** Sees every GDP message of a stream, in order. It may mark this one, and any that it made wait. */
  take(held: Held, catalogOf: (id: string) => Catalog | undefined): void;
  /** What comes next does not follow on, or a wait was given up. The receiver ends the waits itself. */
  reset(): void;
}
