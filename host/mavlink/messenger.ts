/** The message layer as users get it: with the ground's half of the MAVLink bridge. */

import type { Definitions } from "../../shared/messages/definitions.js";
import { MavlinkId, mavlinkIdOf } from "../../shared/messages/mavlink.js";
import { MessageLayer, type MessengerOptions } from "../messages/message-layer.js";
import { carrierOf, splitFrames } from "./frames.js";
import { MavlinkRestorer } from "./restorer.js";
import { MavlinkUplink } from "./uplink.js";

export type { MessengerOptions };

/** Sticks must arrive now or never, so they go as a control where the bridge has one. */
const STICK_IDS: readonly number[] = [MavlinkId.ManualControl, MavlinkId.RcChannelsOverride];

export class Messenger<D extends Definitions = Definitions> extends MessageLayer<D> {
  readonly #options: MessengerOptions<D>;
  readonly #uplink: MavlinkUplink;

  constructor(options: MessengerOptions<D>) {
    super(options, [new MavlinkRestorer()]);
    this.#options = options;
    this.#uplink = new MavlinkUplink({
      onProblem: (text) => options.onProblem?.(text),
      send: ({ name, fields }, frames, nowMs, expiresMs, settle) =>
        this.queueCommand(name, { [fields[0].name]: frames }, nowMs, expiresMs, settle),
    });
  }

  /** The free share of the queue of MAVLink frames that wait to go up, 0 to 100. */
  get mavlinkFreePercent(): number {
    return this.#uplink.freePercent;
  }

  /**
   * Sends whole MAVLink frames to a bridge's flight controller. Returns false if any of the bytes were
   * not taken: they are no frame, the aircraft is no bridge, or too many wait.
   */
  sendMavlink(bytes: Uint8Array, nowMs: number): boolean {
    if (!this.catalog || this.#options.listening) return false;
    let takenBytes = 0;
    for (const frame of splitFrames(bytes)) if (this.#sendFrame(frame, nowMs)) takenBytes += frame.length;
    this.dispatch(nowMs);
    return takenBytes === bytes.length;
  }

  protected override dispatch(nowMs: number): void {
    this.#uplink.dispatch(carrierOf(this.catalog, "command"), this.timing(nowMs), nowMs);
    super.dispatch(nowMs);
  }

  #sendFrame(frame: Uint8Array, nowMs: number): boolean {
    const sticks = STICK_IDS.includes(mavlinkIdOf(frame)) && carrierOf(this.catalog, "control");
    if (sticks && frame.length <= sticks.maxBytes) {
      const { name, fields } = sticks.message;
      return (this as unknown as Messenger).control(name, { [fields[0].name]: frame }, nowMs);
    }
    const carrier = carrierOf(this.catalog, "command");
    return !!carrier && frame.length <= carrier.maxBytes && this.#uplink.add(frame, nowMs);
  }
}
