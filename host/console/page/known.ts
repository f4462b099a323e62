/** What several views work out from the state. */

import type { MessageInfo } from "../../../shared/messages/catalog.js";
import { memoised } from "../../collections.js";
import { staleAfterMs, turnDelayMs } from "../../flight/staleness.js";
import type { Reading } from "../../flight/state.js";
import { state } from "./connection.js";

const sorted = memoised((messages: readonly MessageInfo[]) => {
  // Messages that carry MAVLink belong to the UDP bridge, and get no form.
  const operated = messages.filter(({ fields }) =>
    fields.every((field) => field.type !== "bytes" || field.format !== "mavlink"),
  );
  return {
    sampled: messages.filter(({ kind }) => kind === "telemetry" || kind === "live"),
    commands: operated.filter(({ kind }) => kind === "command"),
    controls: operated.filter(({ kind }) => kind === "control"),
    isBridged: messages.some(({ decoded }) => decoded),
  };
});

/** The aircraft's messages, by what the page does with them. */
export function defined(): ReturnType<typeof sorted> {
  return sorted(state.messages);
}

/** Whether anything can go from this page to the aircraft. */
export function canSend(): boolean {
  return state.connected && !state.readOnly && !state.status?.listening;
}

export function isStale(reading?: Pick<Reading, "sampleMs" | "periodMs">, nowMs = state.nowMs): boolean {
  return (
    !reading || !state.connected || nowMs - reading.sampleMs > staleAfterMs(reading.periodMs, state.status)
  );
}

export function isFixOld(): boolean {
  const { position, connected, status, nowMs } = state;
  if (!position) return false;
  if (!connected || position.lost || status?.state === "down" || status?.state === "no-port") return true;
  return nowMs - position.fix.timeMs > position.patienceMs + turnDelayMs(status);
}
