/** The header: the link's state and its figures. */

import type { Level } from "../../../shared/messages/catalog.js";
import type { StationStatus } from "../../record/entry.js";
import type { PageState, View } from "./connection.js";
import { byId, el, setAttribute, setText } from "./dom.js";
import { ageText, bytesText, clockText, UNKNOWN } from "./format.js";

const HIGH_LOSS = 0.2;
const LONG_ROUND_TRIP_MS = 1000;
const FAR_BEHIND_MS = 5000;

const STATES: Record<StationStatus["state"], string> = {
  "no-port": "No port",
  connecting: "Connecting",
  up: "Link up",
  down: "Link down",
};

const PROBLEMS: Record<string, string> = {
  silence: "silence",
  noise: "noise only",
  echo: "own echo",
  "key-mismatch": "wrong key",
  "version-mismatch": "wrong version",
  "one-way": "one way only",
  "other-aircraft": "not ours",
  taken: "taken",
  broadcast: "broadcast only",
  "no-station": "no station",
};

interface Figure {
  label: string;
  read(status: StationStatus): number | undefined;
  text(value: number): string;
  isPoor?(value: number, nowMs: number): boolean;
}

const percent = (share: number): string => `${(share * 100).toFixed(0)} %`;
/** These say nothing about a link that is not up. */
const whileUp =
  (key: "roundTripMs" | "downlinkLoss" | "uplinkLoss" | "aircraftBacklogBytes"): Figure["read"] =>
  ({ state, link }) =>
    state === "up" ? link[key] : undefined;

const FIGURES: Figure[] = [
  {
    label: "Round trip",
    read: whileUp("roundTripMs"),
    text: (ms) => `${Math.round(ms)} ms`,
    isPoor: (ms) => ms > LONG_ROUND_TRIP_MS,
  },
  { label: "Loss down", read: whileUp("downlinkLoss"), text: percent, isPoor: (share) => share > HIGH_LOSS },
  { label: "Loss up", read: whileUp("uplinkLoss"), text: percent, isPoor: (share) => share > HIGH_LOSS },
  {
    label: "Goodput",
    read: ({ link }) => link.goodputBytesPerSecond,
    text: (rate) => `${bytesText(rate)}/s`,
  },
  { label: "Aircraft backlog", read: whileUp("aircraftBacklogBytes"), text: bytesText },
  {
    label: "Recorded complete up to",
    read: ({ recording }) => recording.completeUpToMs,
    text: clockText,
    isPoor: (timeMs, nowMs) => nowMs - timeMs > FAR_BEHIND_MS,
  },
];

export function healthView(): View {
  const [name, cause, silence] = [el("strong"), el("span"), el("span", { "aria-hidden": "true" })];
  const link = byId("link");
  link.append(name, cause, silence);
  const cells = FIGURES.map(() => el("dd"));
  byId("health").append(...FIGURES.map(({ label }, at) => el("div", {}, el("dt", {}, label), cells[at])));

  return (state) => {
    const status = state.connected ? state.status : null;
    const [text, level] = headline(state);
    const problem = status?.state === "no-port" ? undefined : status?.link.problem;
    const silentMs = status?.state === "down" ? status.link.silentMs : undefined;
    setText(name, text);
    setText(cause, problem ? PROBLEMS[problem] : "");
    setText(silence, silentMs === undefined ? "" : ageText(silentMs));
    setAttribute(link, "data-level", level);
    setAttribute(link, "title", status ? `${status.port}, recording to ${status.recording.path}` : "");
    for (const [at, figure] of FIGURES.entries()) {
      const value = (status && figure.read(status)) ?? undefined;
      setText(cells[at], value === undefined ? UNKNOWN : figure.text(value));
      setAttribute(
        cells[at],
        "data-level",
        value !== undefined && figure.isPoor?.(value, state.nowMs) ? "warn" : "ok",
      );
    }
  };
}

function headline({ connected, status }: PageState): [string, Level] {
  if (!connected) return ["No station", "alarm"];
  if (!status) return ["Starting", "warn"];
  if (status.state === "up") return [STATES.up, status.link.problem ? "warn" : "ok"];
  return [STATES[status.state], status.state === "connecting" ? "warn" : "alarm"];
}
