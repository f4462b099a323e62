/**
 * The WebSocket side. Nothing waits for a client: one that is behind skips states, which the next one
 * makes up for, and one that is too far behind on entries, which must not be skipped, is disconnected.
 */

import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import { type WebSocket, WebSocketServer } from "ws";
import { type Entry, isBookkeeping, isPresent } from "../../entries/entry.js";
import { errorText } from "../../errors.js";
import type { ServedFlight } from "../live-flight.js";
import type { ConsoleState, ServerMessage } from "../protocol.js";
import { HttpError } from "./http-error.js";
import { RateLimit } from "./rate-limit.js";
import { checked, clientMessage, MAX_REQUEST_BYTES, parseJson } from "./requests.js";
import type { StickArbiter } from "./stick-arbiter.js";

const MAX_CLIENTS = 16;
const TICK_MS = 100;
const PING_EVERY_MS = 15_000;
const MAX_BATCH_ENTRIES = 500;
const MAX_UNSENT_BYTES = 4 * 1024 * 1024;
const MESSAGES_PER_SECOND = 200;
const POLICY_VIOLATION = 1008;
const TRY_AGAIN_LATER = 1013;
const TOO_SLOW = "This client reads too slowly. The recording has what it missed.";

const upgrader = new WebSocketServer({
  noServer: true,
  maxPayload: MAX_REQUEST_BYTES,
  clientTracking: false,
});

interface Client {
  socket: WebSocket;
  wantsEntries: boolean;
  limit: RateLimit;
  sent: Partial<ConsoleState>;
  answeredPing: boolean;
}

export class WebSocketClients {
  private readonly clients = new Set<Client>();
  private readonly batch: Entry[] = [];
  private readonly timers = [
    setInterval(() => this.tick(), TICK_MS),
    setInterval(() => this.dropTheDead(), PING_EVERY_MS),
  ];

  constructor(
    private readonly flight: ServedFlight,
    private readonly pilot: StickArbiter,
    private readonly state: () => ConsoleState,
  ) {
    flight.on("entry", this.collect);
    flight.on("present", this.collect);
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer, wantsEntries: boolean): void {
    if (this.clients.size >= MAX_CLIENTS)
      throw new HttpError(503, `${MAX_CLIENTS} clients are connected already. Close one.`);
    upgrader.handleUpgrade(request, socket, head, (upgraded) => this.add(upgraded, wantsEntries));
  }

  private add(socket: WebSocket, wantsEntries: boolean): void {
    const limit = new RateLimit(MESSAGES_PER_SECOND);
    const client: Client = { socket, wantsEntries, limit, sent: {}, answeredPing: true };
    this.clients.add(client);
    socket.on("message", (data) => this.receive(client, data as Buffer));
    socket.on("pong", () => {
      client.answeredPing = true;
    });
    // ws closes the socket itself after an error, such as an oversized message.
    socket.on("error", () => this.pilot.disconnected(client));
    socket.on("close", () => {
      this.clients.delete(client);
      this.pilot.disconnected(client);
    });
    this.tick();
  }

  close(): void {
    for (const timer of this.timers) clearInterval(timer);
    this.flight.off("entry", this.collect);
    this.flight.off("present", this.collect);
    for (const client of this.clients) {
      this.pilot.disconnected(client);
      client.socket.terminate();
    }
  }

  private readonly collect = (entry: Entry): void => {
    if (this.clients.size === 0 || isBookkeeping(entry)) return;
    if (this.batch.push(entry) >= MAX_BATCH_ENTRIES) this.sendEntries();
  };

  private receive(client: Client, bytes: Uint8Array): void {
    if (client.socket.readyState !== client.socket.OPEN) return;
    if (!client.limit.allows("")) {
      this.dismiss(client, POLICY_VIOLATION, `Send at most ${MESSAGES_PER_SECOND} messages a second.`);
      return;
    }
    try {
      this.pilot.handle(client, checked(clientMessage, parseJson(bytes)));
    } catch (error) {
      this.send([client], { type: "error", error: errorText(error) });
    }
  }

  private tick(): void {
    this.sendEntries();
    if (this.clients.size === 0) return;
    const flightState = this.state();
    this.pilot.expireLease(flightState.nowMs);
    for (const client of this.clients) {
      if (client.socket.bufferedAmount > 0) continue;
      const state: ConsoleState = { ...flightState, pilot: this.pilot.seenBy(client) };
      const changes = Object.entries(state).filter(
        ([key, part]) => part !== client.sent[key as keyof ConsoleState],
      );
      client.sent = state;
      this.send([client], { type: "state", state: Object.fromEntries(changes) });
    }
  }

  private sendEntries(): void {
    const batch = this.batch.splice(0);
    const listeners = [...this.clients].filter((client) => client.wantsEntries);
    if (listeners.length === 0) return;
    const [entries, present] = [batch.filter((entry) => !isPresent(entry)), batch.filter(isPresent)];
    if (entries.length > 0) this.send(listeners, { type: "entries", entries });
    if (present.length > 0) this.send(listeners, { type: "present", present });
  }

  private send(clients: Client[], message: ServerMessage): void {
    const text = JSON.stringify(message);
    for (const client of clients.filter(({ socket }) => socket.readyState === socket.OPEN)) {
      if (client.socket.bufferedAmount <= MAX_UNSENT_BYTES) client.socket.send(text);
      else this.dismiss(client, TRY_AGAIN_LATER, TOO_SLOW);
    }
  }

  private dismiss(client: Client, code: number, reason: string): void {
    client.socket.close(code, reason);
    this.pilot.disconnected(client);
  }

  private dropTheDead(): void {
    for (const client of this.clients) {
      if (client.answeredPing) client.socket.ping();
      else client.socket.terminate();
      client.answeredPing = false;
    }
  }
}
