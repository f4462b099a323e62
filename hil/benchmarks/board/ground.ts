/** The ground's end of a load. A figure counts only if the link did its job, so it checks what arrives. */

import { Messenger } from "../../../host/mavlink/messenger.js";
import { Endpoint } from "../../../shared/endpoint.js";
import type { Values } from "../../../shared/messages/catalog.js";
import type { MessageId } from "../../../shared/types.js";
import { toBinary } from "../../board/board.js";
import { randomBytes, seededRandom } from "../../random.js";
import type { Surroundings } from "./loads.js";

const COMMAND_BYTES = 12;

export class CheckingGround {
  readonly endpoint: Endpoint;
  messages = 0;
  payloadBytes = 0;
  /** What was written to the board's second UART and has not yet come down. */
  unbridged = "";
  private readonly messenger: Messenger | undefined;
  private readonly random = seededRandom(1, "ground");
  private nowMs = 0;

  constructor(
    private readonly load: Surroundings,
    key: Uint8Array | undefined,
    encrypt = false,
  ) {
    this.endpoint = new Endpoint({
      role: "ground",
      paths: [load.radio, load.secondRadio ?? []].flat().map(({ baud }) => ({ baud })),
      key,
      encrypt,
      random: this.random,
      onGdp: (payload, id) => this.take(payload, id),
      onWdp: (channel, payload) => this.messenger?.handleWdp(channel, payload, this.nowMs),
      onSession: (session) => this.messenger?.handleSession(session, this.nowMs),
    });
    if (load.control || load.typed)
      this.messenger = new Messenger({
        endpoint: this.endpoint,
        wallMs: (nowMs) => nowMs,
        onMessage: (message) => this.check(message),
      });
  }

  receive(bytes: Uint8Array, nowMs: number, path: number): void {
    this.nowMs = nowMs;
    this.endpoint.receive(bytes, nowMs, path);
  }

  /** False while there is no session. */
  sendCommand(nowMs: number): boolean {
    const { messenger } = this;
    const { control } = this.load;
    if (!messenger || !control)
      return this.endpoint.sendWdp(0, randomBytes(this.random, COMMAND_BYTES), nowMs);
    messenger.tick(nowMs);
    return messenger.catalog !== undefined && messenger.control(control.name, control.values, nowMs);
  }

  private take(payload: Uint8Array, id: MessageId): void {
    if (id.index !== this.messages || this.load.payloads?.includes(toBinary(payload)) === false) {
      throw new Error(`message ${this.messages} reached the ground damaged or out of order`);
    }
    this.messages++;
    this.payloadBytes += payload.length;
    this.messenger?.handleGdp(payload, id, this.nowMs);
  }

  private check({ kind, values }: { kind: string; values?: Values }): void {
    if (kind === "raw") throw new Error("a typed message reached the ground, which could not decode it");
    if (!(values?.frames instanceof Uint8Array)) return;
    const frames = toBinary(values.frames);
    if (!this.unbridged.startsWith(frames)) throw new Error("the bridge lost or changed MAVLink frames");
    this.unbridged = this.unbridged.slice(frames.length);
  }
}
