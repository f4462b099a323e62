/** The performance study of the go-back-N notes: each parameter swept in turn, the others at their base values. */
import { FORMULA_TOLERANCE } from "./formulas.js";
import { measure } from "./measure.js";
import { PROTOCOLS, type ProtocolName, type SweptProtocol } from "./protocols.js";
import { AXES, type AxisName, type Setting, settingOf } from "./setting.js";

export type Point = ReturnType<typeof study>[number];

export interface StudyOptions {
  axis: AxisName;
  protocol: ProtocolName;
  /** The least that each point delivers. A point with a formula may need more. */
  messages: number;
  seed: number;
  /** Changes to the base setting. */
  base?: Partial<Setting>;
}

/** One protocol along one axis. A point has the textbook's figure too, where its assumptions hold. */
export function study({ axis, protocol, messages, seed, base }: StudyOptions) {
  const swept: SweptProtocol = PROTOCOLS[protocol];
  return AXES[axis].ticks.map((value) => {
    const setting = settingOf({ ...base, ...AXES[axis].change(value) });
    const prediction = swept.formula?.(setting);
    const figures = measure(swept, setting, Math.max(messages, prediction?.messages ?? 0), seed);
    return { axis, value, protocol, setting, ...figures, formulaBytesPerSecond: prediction?.bytesPerSecond };
  });
}

/** `worstError` is the largest share by which a measurement differs from its formula. */
export function agreementOf(points: readonly Point[]) {
  const errors = points.flatMap(({ bytesPerSecond, formulaBytesPerSecond: formula }) =>
    formula === undefined ? [] : [Math.abs(bytesPerSecond / formula - 1)],
  );
  const worstError = Math.max(0, ...errors);
  return { compared: errors.length, worstError, agrees: worstError <= FORMULA_TOLERANCE };
}

const COLUMNS: Record<string, (point: Point) => string | number | undefined> = {
  axis: (point) => point.axis,
  protocol: (point) => point.protocol,
  baud: ({ setting }) => setting.baud,
  window: ({ setting }) => setting.window,
  timeout_ms: ({ setting }) => setting.timeoutMs,
  round_trip_ms: ({ setting }) => setting.roundTripMs,
  packet_bytes: ({ setting }) => setting.packetBytes,
  data_loss: ({ setting }) => setting.dataLoss,
  ack_loss: ({ setting }) => setting.ackLoss,
  messages: (point) => point.messages,
  bytes_per_second: (point) => point.bytesPerSecond.toFixed(1),
  formula_bytes_per_second: (point) => point.formulaBytesPerSecond?.toFixed(1),
  ack_delay_ms: (point) => point.ackDelayMs.toFixed(1),
};

export function formatCsv(points: readonly Point[]): string {
  const rows = points.map((point) => Object.values(COLUMNS).map((column) => column(point)));
  return [Object.keys(COLUMNS), ...rows].map((row) => `${row.join(",")}\n`).join("");
}
