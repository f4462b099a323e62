/**
 * Who speaks on a MAVLink link, and which of them is the vehicle.
 *
 * - It is the first autopilot to say so in a heartbeat. Until it says otherwise, system 1's is taken for one.
 * - It stays the vehicle for as long as it is heard, since a flight controller also passes on other vehicles' frames.
 */

import type { Values } from "../entries/entry.js";

const AUTOPILOT_COMPONENT = 1;
const USUAL_VEHICLE = 0x100 + AUTOPILOT_COMPONENT;
const SILENCE_MS = 10_000;
/** These may run an autopilot's firmware, and name it in their heartbeats. */
const NO_VEHICLE = /^MAV_TYPE_(ANTENNA_TRACKER|GCS|GIMBAL|ONBOARD_CONTROLLER|CAMERA|ADSB)$/;

/** A sender is its system times 256, and its component. */
export class Senders {
  vehicle: number | undefined;
  private vehicleHeardMs = 0;
  /** The autopilot that each heartbeat named, or null where its sender is no vehicle. */
  private autopilots = new Map<number, string | null>();

  copy(): Senders {
    return Object.assign(new Senders(), this, { autopilots: new Map(this.autopilots) });
  }

  autopilotOf(sender: number): string | null | undefined {
    return this.autopilots.get(sender);
  }

  /** Whether only its heartbeat can tell if it is the vehicle. */
  isInDoubt(sender: number): boolean {
    return (
      this.vehicle === undefined && (sender & 0xff) === AUTOPILOT_COMPONENT && !this.autopilots.has(sender)
    );
  }

  hear(sender: number, atMs: number, heartbeat?: Values): void {
    if (heartbeat) {
      const isVehicle =
        heartbeat.autopilot !== "MAV_AUTOPILOT_INVALID" && !NO_VEHICLE.test(`${heartbeat.type}`);
      this.autopilots.set(sender, isVehicle ? `${heartbeat.autopilot}` : null);
      if (!isVehicle && sender === this.vehicle) this.vehicle = undefined;
      if (isVehicle && (this.vehicle === undefined || atMs - this.vehicleHeardMs > SILENCE_MS))
        this.vehicle = sender;
    } else if (sender === USUAL_VEHICLE && this.isInDoubt(sender)) {
      this.vehicle = sender;
    }
    if (sender === this.vehicle) this.vehicleHeardMs = atMs;
  }
}
