/**
 * Which of those who speak on a MAVLink link is the vehicle.
 *
 * - It is the first autopilot to say so in a heartbeat. Until it says otherwise, system 1's is taken for one.
 * - It stays the vehicle for as long as it is heard, since a flight controller also passes on other vehicles' frames.
 */

import type { MessageInfo } from "../../shared/messages/catalog.js";
import type { TelemetryEntry, Values } from "../entries/entry.js";

const AUTOPILOT_COMPONENT = 1;
const USUAL_VEHICLE = 0x100 + AUTOPILOT_COMPONENT;
const SILENCE_MS = 10_000;
/** A sender that may be the vehicle is taken for it, if no heartbeat has come within these. */
const DOUBT = { ms: 3000, frames: 1024 };
/** These may run an autopilot's firmware, and name it in their heartbeats. */
const NO_VEHICLE = /^MAV_TYPE_(ANTENNA_TRACKER|GCS|GIMBAL|ONBOARD_CONTROLLER|CAMERA|ADSB)$/;

export interface HeardFrame {
  frame: Uint8Array;
  sender: number;
  message: MessageInfo;
  values: Values;
  /** The one that brought it. */
  sample: TelemetryEntry;
}

/** A sender is its system times 256, and its component. */
export class VehicleFinder {
  vehicle: number | undefined;
  /** The autopilot that each heartbeat named, or null where its sender is no vehicle. */
  readonly autopilots = new Map<number, string | null>();
  private vehicleHeardMs = 0;
  private readonly doubtful: HeardFrame[] = [];

  copy(): VehicleFinder {
    const own = { autopilots: new Map(this.autopilots), doubtful: [...this.doubtful] };
    return Object.assign(new VehicleFinder(), this, own);
  }

  /** Returns the frames of which it is now known whether they are the vehicle's. It holds the others until then. */
  hear(heard: HeardFrame): HeardFrame[] {
    const { sender, message, values, sample } = heard;
    const { doubtful } = this;
    if (message.name === "HEARTBEAT") {
      const isVehicle = values.autopilot !== "MAV_AUTOPILOT_INVALID" && !NO_VEHICLE.test(`${values.type}`);
      this.autopilots.set(sender, isVehicle ? `${values.autopilot}` : null);
      if (!isVehicle && sender === this.vehicle) this.vehicle = undefined;
      if (isVehicle && (this.vehicle === undefined || sample.sampleMs - this.vehicleHeardMs > SILENCE_MS))
        this.vehicle = sender;
    } else if (sender === USUAL_VEHICLE && this.isInDoubt(heard)) {
      this.vehicle = sender;
    }
    if (sender === this.vehicle) this.vehicleHeardMs = sample.sampleMs;

    const known: HeardFrame[] = [];
    (this.isInDoubt(heard) ? doubtful : known).push(heard);
    if (doubtful.length === 0) return known;
    if (doubtful.length > DOUBT.frames || sample.sampleMs - doubtful[0].sample.sampleMs > DOUBT.ms)
      this.vehicle ??= doubtful.find(this.isInDoubt, this)?.sender;
    return doubtful.some(this.isInDoubt, this) ? known : [...doubtful.splice(0), ...known];
  }

  /** Whether only its sender's heartbeat can tell if it is the vehicle's. */
  private isInDoubt({ sender }: HeardFrame): boolean {
    return (
      this.vehicle === undefined && (sender & 0xff) === AUTOPILOT_COMPONENT && !this.autopilots.has(sender)
    );
  }
}
