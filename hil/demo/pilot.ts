/** Flies the example aircraft from the ground, by sticks and commands, until someone else does. */

import type { Entry } from "../../host/entries/entry.js";
import type { Station } from "../../host/station/station.js";

const STICKS_MS = 40;
const COMMAND_MS = 5000;
const CRUISE_ALTITUDE = 60;
const ALTITUDE_SWING = 20;
/** The height error, in metres, at which the stick is fully back or forward. */
const FULL_PITCH_ERROR = 15;
const TURN_PERIOD_MS = 24_000;
const CLIMB_PERIOD_MS = 40_000;
const ROUTINE = ["ping", "whereIsHome"];

function stick(position: number): number {
  return Math.round(1000 * Math.max(-1, Math.min(1, position))) / 1000;
}

export class Pilot {
  /** False while the radio is too slow for sticks: it then only gives commands. */
  steers = true;
  private timer: NodeJS.Timeout | undefined;
  private sending = false;
  private commanding = false;
  private nextCommandMs = 0;
  private steppedMs = -Infinity;
  private routineStep = 0;
  private armed = false;
  private altitude = 0;

  constructor(private readonly station: Station) {
    station.on("entry", (entry) => this.take(entry));
  }

  get flying(): boolean {
    return this.timer !== undefined;
  }

  start(): void {
    this.timer ??= setInterval(() => this.step(), STICKS_MS);
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  /** It does not come back by itself: when the new pilot's sticks stop, the failsafe must be seen to act. */
  yieldControl(): void {
    if (!this.flying) return;
    this.stop();
    this.station.note("info", "pilot", 'The automatic pilot has handed over; "/pilot on" brings it back');
  }

  private take(entry: Entry): void {
    if (entry.kind === "status")
      this.steers = !entry.status.warnings?.some(({ code }) => code === "slow-for-sticks");
    if (entry.kind === "control" && !this.sending) this.yieldControl();
    if (entry.kind === "telemetry" && entry.name === "status") this.altitude = Number(entry.values.altitude);
    if (entry.kind === "event" && entry.code === "aircraft-restarted")
      [this.armed, this.nextCommandMs] = [false, 0];
  }

  private step(): void {
    if (!this.station.catalog) return;
    const nowMs = this.station.nowMs();
    // The station's time lags while an emulated board cannot keep up.
    if (nowMs < this.steppedMs + STICKS_MS * 0.75) return;
    this.steppedMs = nowMs;
    const wave = (periodMs: number): number => Math.sin((2 * Math.PI * nowMs) / periodMs);
    const heightError = CRUISE_ALTITUDE + ALTITUDE_SWING * wave(CLIMB_PERIOD_MS) - this.altitude;
    const sticks = {
      roll: this.altitude > 0 ? stick(0.7 * wave(TURN_PERIOD_MS)) : 0,
      pitch: stick(heightError / FULL_PITCH_ERROR),
      yaw: 0,
      throttle: 0.7,
    };
    this.sending = true;
    if (this.steers) this.station.sendControl("sticks", sticks);
    this.sending = false;
    if (!this.commanding && nowMs >= this.nextCommandMs) void this.command(nowMs);
  }

  private async command(nowMs: number): Promise<void> {
    const name = this.armed ? ROUTINE[this.routineStep++ % ROUTINE.length] : "arm";
    this.commanding = true;
    this.nextCommandMs = this.armed ? nowMs + COMMAND_MS : nowMs + COMMAND_MS / 5;
    try {
      const { outcome, reason } = await this.station.sendCommand(name).outcome;
      if (name === "arm") this.armed = outcome === "done" || reason === "already armed";
    } catch {
      // The operator's own commands fill the queue. This one can wait for its next turn.
    }
    this.commanding = false;
  }
}
