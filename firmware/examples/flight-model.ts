/** A toy fixed-wing aircraft, standing in for sensors and servos. Angles are in degrees. */

export const RADIANS_PER_DEGREE = Math.PI / 180;
const GRAVITY = 9.81;
const TOP_SPEED = 30;
const STALL_SPEED = 9;
const STALL_SINK = 3;
const CEILING = 400;
const RUDDER_DEGREES_PER_SECOND = 20;
/** The shares of the way to their targets that the attitude and the speed go in a second. */
const ATTITUDE_RESPONSE = 3;
const SPEED_RESPONSE = 0.5;

/** The attitude to hold, the rudder from -1 to 1, and the throttle from 0 to 1. */
export interface Demand {
  roll: number;
  pitch: number;
  yaw: number;
  throttle: number;
}

export interface FlightState {
  roll: number;
  pitch: number;
  heading: number;
  altitude: number;
  airspeed: number;
  climb: number;
  /** Metres from home. */
  north: number;
  east: number;
}

export function stepFlight(state: FlightState, demand: Demand, seconds: number): void {
  const airborne = state.altitude > 0;
  const speed = state.airspeed + (demand.throttle * TOP_SPEED - state.airspeed) * SPEED_RESPONSE * seconds;
  state.airspeed = speed;
  state.roll += (demand.roll - state.roll) * ATTITUDE_RESPONSE * seconds;
  state.pitch += (demand.pitch - state.pitch) * ATTITUDE_RESPONSE * seconds;

  const bankTurn = airborne
    ? (GRAVITY * Math.tan(state.roll * RADIANS_PER_DEGREE)) /
      Math.max(speed, STALL_SPEED) /
      RADIANS_PER_DEGREE
    : 0;
  state.heading = (state.heading + (bankTurn + demand.yaw * RUDDER_DEGREES_PER_SECOND) * seconds + 360) % 360;

  const climb = speed < STALL_SPEED ? -STALL_SINK : speed * Math.sin(state.pitch * RADIANS_PER_DEGREE);
  const altitude = Math.min(Math.max(state.altitude + climb * seconds, 0), CEILING);
  state.climb = (altitude - state.altitude) / seconds;
  state.altitude = altitude;
  state.north += speed * Math.cos(state.heading * RADIANS_PER_DEGREE) * seconds;
  state.east += speed * Math.sin(state.heading * RADIANS_PER_DEGREE) * seconds;
}
