import { bootOf } from "../../shared/gdp/urgent-format.js";
import type { Entry } from "../entries/entry.js";
import { type Alarm, isActive, isMomentary } from "../flight/alarms.js";
import { FollowedFlight } from "../flight/followed-flight.js";
import type { FlightState } from "../flight/state.js";

/** The code of the event with which an aircraft begins another flight. */
export const NEW_FLIGHT = "new-flight";
/** A loss or an error is over as it begins, and shows for this long. */
const MOMENTARY_MS = 60_000;

/** An aircraft as a fleet shows it: one flight at a time, and with nobody to acknowledge an alarm that is over. */
export class WatchedFlight extends FollowedFlight {
  private flightStartMs = 0;

  /** `stream` is that of the aircraft's current boot. */
  show(entry: Entry, stream: number | undefined): void {
    if (entry.kind === "event" && entry.code === NEW_FLIGHT) {
      this.flightStartMs = entry.timeMs;
      this.timeline.positions.clear();
    }
    const isEarlier =
      entry.kind === "telemetry" &&
      entry.id &&
      bootOf(entry.id.stream) !== stream &&
      entry.sampleMs < this.flightStartMs;
    // An earlier flight's backlog belongs on the charts, and must not become this one's home.
    this.take(isEarlier ? { ...entry, placed: false } : entry);
  }

  override state(): FlightState {
    const state = super.state();
    const matters = (alarm: Alarm): boolean =>
      isMomentary(alarm)
        ? alarm.acknowledgedMs === undefined && state.nowMs - (alarm.endedMs ?? 0) < MOMENTARY_MS
        : isActive(alarm, state.nowMs);
    return state.alarms.every(matters) ? state : { ...state, alarms: state.alarms.filter(matters) };
  }
}
