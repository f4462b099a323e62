import type { Range } from "../../../flight/state.js";
import { state } from "../connection.js";

const MIN_SPAN_MS = 200;
/** "All" of a flight that has only just begun. */
const MIN_WHOLE_SPAN_MS = 10_000;
const MAX_SPAN_MS = 30 * 24 * 3_600_000;

/** The stretch of time that the charts show: it follows the flight's clock until it is paused or moved. */
export class TimeWindow {
  /** Infinity is the whole flight. Undefined until the user chooses. */
  private chosenSpanMs: number | undefined;
  private held: Range | undefined;

  constructor(private readonly onMove: () => void) {}

  get isPaused(): boolean {
    return this.held !== undefined;
  }

  get spanMs(): number {
    return this.chosenSpanMs ?? (state.replay ? Infinity : 60_000);
  }

  get range(): Range {
    if (this.held) return this.held;
    const { spanMs } = this;
    if (spanMs !== Infinity) return { fromMs: state.nowMs - spanMs, toMs: state.nowMs };
    const toMs = state.replay?.endMs ?? state.nowMs;
    return { fromMs: Math.min(state.startMs, toMs - MIN_WHOLE_SPAN_MS), toMs };
  }

  follow(spanMs = this.chosenSpanMs): void {
    this.chosenSpanMs = spanMs;
    this.held = undefined;
    this.onMove();
  }

  hold({ fromMs, toMs }: Range): void {
    const middleMs = (fromMs + toMs) / 2;
    const halfMs = clampSpan(toMs - fromMs) / 2;
    this.held = { fromMs: middleMs - halfMs, toMs: middleMs + halfMs };
    this.onMove();
  }

  /** A window that follows the clock keeps following; a held one keeps its middle. */
  zoom(factor: number): void {
    const { fromMs, toMs } = this.range;
    const growthMs = ((toMs - fromMs) * (factor - 1)) / 2;
    if (this.held) this.hold({ fromMs: fromMs - growthMs, toMs: toMs + growthMs });
    else this.follow(clampSpan((toMs - fromMs) * factor));
  }

  pan(share: number): void {
    const { fromMs, toMs } = this.range;
    const shiftMs = (toMs - fromMs) * share;
    this.hold({ fromMs: fromMs + shiftMs, toMs: toMs + shiftMs });
  }
}

function clampSpan(spanMs: number): number {
  return Math.min(Math.max(spanMs, MIN_SPAN_MS), MAX_SPAN_MS);
}
