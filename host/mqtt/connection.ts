/**
 * Keeps a connection to a broker. Each attempt gets a new client, so the library holds nothing between
 * connections: what must be sent again is its owner's to know. An "error" on a client ends its connection.
 */

import { connect as connectTcp, isIP, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { connect as connectTls } from "node:tls";
import { type IClientOptions, type IConnackPacket, MqttClient } from "mqtt";
import { errorText } from "../errors.js";
import type { Broker } from "./options.js";

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 5000;
const CONNECT_TIMEOUT_MS = 10_000;
const KEEP_ALIVE_SECONDS = 15;
const GOODBYE_MS = 2000;
/** The broker is asked to send nothing larger, so that no message can take the memory. */
const MAX_PACKET_BYTES = 4 * 1024 * 1024;

export interface ConnectionOptions {
  broker: Broker;
  client: IClientOptions;
  /** Stands between the client and its socket. */
  wrap?(socket: Socket): Duplex;
  /** Listeners are added here, since messages can come before `onUp`. */
  onClient?(client: MqttClient): void;
  onUp(client: MqttClient, answer: IConnackPacket): void;
  /** Once for each connection that ends, and for each attempt that fails for a new reason. */
  onDown(why: string): void;
}

export class Connection {
  private client: MqttClient | undefined;
  private timer: NodeJS.Timeout | undefined;
  private retryMs = FIRST_RETRY_MS;
  private lastWhy: string | undefined;
  private closed = false;

  constructor(private readonly options: ConnectionOptions) {
    this.attempt();
  }

  /** A broker that takes its leave in time does not publish the will. */
  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    const { client } = this;
    if (!client) return;
    this.timer = setTimeout(() => client.stream.destroy(), client.connected ? GOODBYE_MS : 0);
    await new Promise((resolve) => {
      client.stream.once("close", resolve);
      client.end(!client.connected);
    });
    clearTimeout(this.timer);
  }

  private attempt(): void {
    const { broker, wrap = (socket) => socket, onClient, onUp, onDown } = this.options;
    const { host, port, ca, username, password } = broker;
    const socket = broker.secure
      ? connectTls({ host, port, ca, servername: isIP(host) ? undefined : host })
      : connectTcp({ host, port });
    socket.setNoDelay(true);
    const client = new MqttClient(() => wrap(socket), {
      ...this.options.client,
      ...{ username, password, keepalive: KEEP_ALIVE_SECONDS, connectTimeout: CONNECT_TIMEOUT_MS },
      // Version 5 tells a retained command from a new one, and a refused message from a taken one.
      protocolVersion: 5,
      reconnectPeriod: 0,
      resubscribe: false,
      // The library would otherwise keep a buffer for each of 65,536 numbers.
      writeCache: false,
      properties: { ...this.options.client.properties, maximumPacketSize: MAX_PACKET_BYTES },
    });
    this.client = client;
    let upSinceMs = Infinity;
    const end = (why: string): void => {
      if (this.client !== client) return;
      this.client = undefined;
      client.end(true);
      client.stream.destroy();
      if (this.closed) return;
      if (why !== this.lastWhy) onDown(why);
      this.lastWhy = why;
      // A connection that is refused something at once must not be tried again at full speed.
      if (performance.now() - upSinceMs > FIRST_RETRY_MS) this.retryMs = FIRST_RETRY_MS;
      this.timer = setTimeout(() => this.attempt(), this.retryMs);
      this.retryMs = Math.min(2 * this.retryMs, LAST_RETRY_MS);
    };
    socket.on("error", (error) => end(explain(error, password)));
    client.on("error", (error) => end(explain(error, password)));
    client.on("close", () => end("it closed the connection"));
    client.on("connect", (answer) => {
      this.lastWhy = undefined;
      upSinceMs = performance.now();
      onUp(client, answer);
    });
    onClient?.(client);
  }
}

function explain(error: Error, password = ""): string {
  const text = errorText(error instanceof AggregateError ? error.errors[0] : error);
  // It may be meant, but the Windows shell's `echo` also leaves one.
  const space = password === password.trim() ? "" : " (which begins or ends with a space)";
  if (/not authorized|bad user/i.test(text))
    return `${text}; check the user, the password${space} and the broker's access list`;
  if (/protocol version/i.test(text)) return `${text}; the broker must speak MQTT 5`;
  return /certificate|altnames/i.test(text) ? `${text}; check the host's name and --mqtt-ca` : text;
}
