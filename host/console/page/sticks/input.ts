/** Merges keyboard, gamepad and touch into four axes, laid out as on a Mode 2 transmitter. */

import type { Axis } from "../../../../shared/messages/definitions.js";

/** Each from -1 to 1, right and up being positive. The throttle is closed at -1, and stays where it is left. */
export type Axes = Record<Axis, number>;

export const AT_REST: Readonly<Axes> = { roll: 0, pitch: 0, yaw: 0, throttle: -1 };
const SPRUNG_AXES = ["roll", "pitch", "yaw"] as const;
/** By position on the keyboard, whatever its layout: the key for less, and the key for more. */
const KEYS: Record<Axis, [string, string]> = {
  roll: ["ArrowLeft", "ArrowRight"],
  pitch: ["ArrowDown", "ArrowUp"],
  yaw: ["KeyA", "KeyD"],
  throttle: ["KeyS", "KeyW"],
};
const KEY_TRAVEL_PER_SECOND = 4;
const THROTTLE_TRAVEL_PER_SECOND = 1;
const DEAD_ZONE = 0.08;

export class StickInput {
  readonly axes: Axes = { ...AT_REST };
  /** The axes that a finger or the mouse holds. */
  readonly touched: Partial<Axes> = {};
  private readonly pressed = new Set<string>();
  /** Where a transmitter's throttle stood at the take, until it is moved from there. */
  private parked: number | undefined;
  private readonly keyed: Axes = { ...AT_REST };

  /** False for a key that is no stick's. */
  press(code: string): boolean {
    if (!Object.values(KEYS).flat().includes(code)) return false;
    this.pressed.add(code);
    return true;
  }

  lift(code: string): void {
    this.pressed.delete(code);
  }

  /** The key-up of a key held while the page lost focus never comes. */
  letGo(): void {
    this.pressed.clear();
    for (const axis of SPRUNG_AXES) this.keyed[axis] = this.axes[axis] = 0;
  }

  /** Hands on the sticks as the aircraft has them. Nothing changes the throttle until the pilot does. */
  startFrom(throttle: number): void {
    const gamepad = connectedGamepad();
    this.axes.throttle = throttle;
    this.parked = gamepad && axesOf(gamepad).throttle;
  }

  advance(seconds: number): void {
    const { axes, keyed, touched } = this;
    const gamepad = connectedGamepad();
    const pad = gamepad && axesOf(gamepad);
    const travel = KEY_TRAVEL_PER_SECOND * seconds;
    for (const axis of SPRUNG_AXES) {
      keyed[axis] += clamp(this.keyDirection(axis) - keyed[axis], travel);
      axes[axis] = touched[axis] ?? clamp(keyed[axis] + outsideDeadZone(pad?.[axis] ?? 0), 1);
    }
    // A gamepad's stick springs back, so it moves the throttle. A transmitter's stays, so it is the throttle.
    const isTransmitter = gamepad?.mapping !== "standard";
    const push = this.keyDirection("throttle") + (isTransmitter ? 0 : outsideDeadZone(pad?.throttle ?? 0));
    const moved = axes.throttle + push * THROTTLE_TRAVEL_PER_SECOND * seconds;
    if (pad && Math.abs(pad.throttle - (this.parked ?? pad.throttle)) > DEAD_ZONE) this.parked = undefined;
    const lever = isTransmitter && this.parked === undefined ? pad?.throttle : undefined;
    axes.throttle = clamp(touched.throttle ?? lever ?? moved, 1);
  }

  private keyDirection(axis: Axis): number {
    const [less, more] = KEYS[axis];
    return Number(this.pressed.has(more)) - Number(this.pressed.has(less));
  }
}

export function connectedGamepad(): Gamepad | undefined {
  // Some browsers offer gamepads only to pages on HTTPS or on this machine.
  return navigator.getGamepads?.().find((each): each is Gamepad => each !== null && each.axes.length >= 4);
}

function axesOf({ mapping, axes: [first, second, third, fourth] }: Gamepad): Axes {
  return mapping === "standard"
    ? { yaw: first, throttle: -second, roll: third, pitch: -fourth }
    : { roll: first, pitch: second, throttle: third, yaw: fourth };
}

function outsideDeadZone(value: number): number {
  return (value - clamp(value, DEAD_ZONE)) / (1 - DEAD_ZONE);
}

export function clamp(value: number, limit: number): number {
  return Math.min(Math.max(value, -limit), limit);
}
