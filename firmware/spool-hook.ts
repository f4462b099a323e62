/** How a spool plugs into the link. The link's bundle holds none of the spool's code. */

import type { AircraftCore } from "../shared/aircraft.js";
import type { Platform } from "../shared/platform.js";

/**
 * A spool stands between the app and the core's outbox, a stream of records (`shared/gdp/records.ts`). It uses:
 *
 * - `core.outbox_`: `send_` a message, `append_` whole records, `held_()`, and `read_(offset, size)` of the
 *   held bytes, which end at `end_()`. Offsets are renumbered when a session begins.
 * - `core.firstIndex_`, the index of the first held message, and `core.liveStream_`.
 * - `core.startStream_(stream, index)`, only while nothing is held.
 * - `core.sessionName_`, which is new for each session, and `core.link_.session_.heardMs_`.
 * - `core.spooledBytes_`, which it sets to the bytes that wait outside the outbox.
 */
export interface Spool {
  (core: AircraftCore, platform: Platform, now: () => number): OpenSpool;
  /** Called when the link has stalled, before the backlog is copied to flash. */
  onStall_?: () => void;
}

export interface OpenSpool {
  /** Stands in for the link's `sendGdp`. It counts and reports its refusals, unless the caller does. */
  send_(payload: string, isCounted?: boolean): boolean;
  /** A session has begun, `liveStream_` is named, and nothing of the session has been sent yet. */
  onSession_(): void;
}
