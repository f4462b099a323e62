/** The page's side of docs/reference/api.md. */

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

/** What is on the screen. It is set before any view is first shown. */
export let state: PageState;

let views: (() => void)[] = [];
let socket: WebSocket | undefined;
let heard: ConsoleState | undefined;
let heardMs = 0;
let connected = false;
let silentLooks = 0;
/** A page that has fallen behind shows only the newest state. A hidden tab would slow a timer, but not this. */
const later = new MessageChannel();
let isDue = false;

/** Shows each state in these views, in their order, for as long as the page is open. */
export function connect(pageViews: (() => void)[]): void {
  views = pageViews;
  later.port1.onmessage = show;
  window.setInterval(() => {
    if (++silentLooks > SILENT_LOOKS) drop();
    if (!connected) show();
  }, WATCH_MS);
  open();
}

/** Shows at once what the user has changed on this page alone. */
export function redraw(): void {
  queueMicrotask(show);
}

function show(): void {
  isDue = false;
  if (!heard) return;
  // The clock runs on without the station, so that ages stay true and an alarm goes on sounding.
  const nowMs = connected || heard.replay ? heard.nowMs : heard.nowMs + performance.now() - heardMs;
  state = { ...heard, nowMs, connected, pilot: connected ? heard.pilot : "nobody" };
  for (const view of views) {
    // A fault in one view must not keep the sticks from stopping, or an alarm from sounding.
    try {
      view();
    } catch (error) {
      reportError(error);
    }
  }
}

function open(): void {
  socket = new WebSocket(new URL("api/stream", location.href).href.replace("http", "ws"));
  socket.onmessage = receive;
  socket.onclose = drop;
  silentLooks = 0;
}

function receive(event: MessageEvent<string>): void {
  silentLooks = 0;
  const message: ServerMessage = JSON.parse(event.data);
  if (message.type === "error") showError(message.error);
  if (message.type !== "state") return;
  // A connection's first state is whole, and may be another station's.
  heard = { ...(connected && heard), ...message.state } as ConsoleState;
  heardMs = performance.now();
  connected = true;
  if (!isDue) later.port2.postMessage(null);
  isDue = true;
}

function drop(): void {
  if (!socket) return;
  socket.onmessage = socket.onclose = null;
  socket.close();
  socket = undefined;
  connected = false;
  window.setTimeout(open, RETRY_MS);
  if (heard) show();
  else showError("The station does not take this page's connection. Are too many pages open?");
}

export function send(...messages: ClientMessage[]): void {
  if (socket?.readyState !== WebSocket.OPEN) return;
  // Sticks that would have to queue are not sent at all. Asked once, since each message queues the next.
  if (messages[0]?.type === "control" && socket.bufferedAmount > 0) return;
  for (const message of messages) socket.send(JSON.stringify(message));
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
