/** The page's side of docs/reference/api.md. */

import { staleAfterMs } from "../../flight/staleness.js";
import type { Reading } from "../../flight/state.js";
import type { ClientMessage, ConsoleState, ServerMessage } from "../protocol.js";
import { showError } from "./toast.js";

const WATCH_MS = 250;
/** The server sends ten states a second. Counting looks, not time, forgives a stall of the page itself. */
const SILENT_LOOKS = 10;
const RETRY_MS = 1000;
const REQUEST_TIMEOUT_MS = 20_000;

/** A fleet serves each aircraft's console under its own page. */
export const IS_IN_FLEET = /\/aircraft\/[^/]+\/$/.test(location.pathname);

export interface PageState extends ConsoleState {
  /** False while the station cannot be reached. Everything else is then as it was last heard. */
  connected: boolean;
}

export type View = (state: PageState) => void;
export type Send = (...messages: ClientMessage[]) => void;

/** Stays connected for as long as the page is open. */
export function connect(show: View): Send {
  let socket: WebSocket | undefined;
  let state: PageState | undefined;
  let silentLooks = 0;
  let heardMs = 0;

  // A page that has fallen behind shows only the newest state. A hidden tab would slow a timer, but not this.
  const later = new MessageChannel();
  let isDue = false;
  later.port1.onmessage = (): void => {
    isDue = false;
    if (state?.connected) show(state);
  };

  const receive = (event: MessageEvent<string>): void => {
    silentLooks = 0;
    const message: ServerMessage = JSON.parse(event.data);
    if (message.type === "error") showError(message.error);
    if (message.type !== "state") return;
    state = { ...state, ...message.state, connected: true } as PageState;
    heardMs = performance.now();
    if (!isDue) later.port2.postMessage(null);
    isDue = true;
  };

  const open = (): void => {
    socket = new WebSocket(new URL("api/stream", location.href).href.replace("http", "ws"));
    socket.onmessage = receive;
    socket.onclose = drop;
    silentLooks = 0;
  };

  /** The clock runs on without the station, so that ages stay true and an alarm goes on sounding. */
  const showOld = (last: PageState): void => {
    const nowMs = last.replay ? last.nowMs : last.nowMs + performance.now() - heardMs;
    state = { ...last, connected: false, pilot: "nobody" };
    show({ ...state, nowMs });
  };

  const drop = (): void => {
    if (!socket) return;
    socket.onmessage = socket.onclose = null;
    socket.close();
    socket = undefined;
    window.setTimeout(open, RETRY_MS);
    if (state) showOld(state);
    else showError("The station does not take this page's connection. Are too many pages open?");
  };

  window.setInterval(() => {
    if (++silentLooks > SILENT_LOOKS) drop();
    if (state && !state.connected) showOld(state);
  }, WATCH_MS);
  open();
  return (...messages) => {
    if (socket?.readyState !== WebSocket.OPEN) return;
    // Sticks that would have to queue are not sent at all. Asked once, since each message queues the next.
    if (messages[0]?.type === "control" && socket.bufferedAmount > 0) return;
    for (const message of messages) socket.send(JSON.stringify(message));
  };
}

/** Whether anything can go from this page to the aircraft. */
export function canSend({ connected, readOnly, status }: PageState): boolean {
  return connected && !readOnly && !status?.listening;
}

export function isStale(reading: Reading | undefined, { nowMs, connected, status }: PageState): boolean {
  return !reading || !connected || nowMs - reading.sampleMs > staleAfterMs(reading.periodMs, status);
}

/** A GET, or with a body a POST. `path` is relative to the page. Rejects with the server's own words. */
export async function request<Answer>(
  path: string,
  body?: object,
  signal = AbortSignal.timeout(REQUEST_TIMEOUT_MS),
): Promise<Answer> {
  const post = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: body instanceof Blob ? body : JSON.stringify(body),
  };
  const response = await fetch(path, { ...post, signal }).catch((cause) => {
    throw new Error("The station did not answer, and may or may not have acted.", { cause });
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** For a request whose effect shows in the state. */
export function post(path: string, body: object): void {
  request(path, body).catch((error: Error) => showError(error.message));
}
