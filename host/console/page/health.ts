/** The header: the aircraft, the link's state and its figures. */

import type { Level } from "../../../shared/messages/catalog.js";
import type { StationStatus } from "../../entries/entry.js";
import { ageText, bytesText, clockText, pathText, UNKNOWN } from "../../entries/value-text.js";
import { turnDelayMs } from "../../flight/staleness.js";
import type { PageState, View } from "./connection.js";
import { IS_IN_FLEET } from "./connection.js";
import { byId, el, figureBox, setAttribute, setText } from "./dom.js";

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
  "encryption-mismatch": "one end encrypts",
  "version-mismatch": "wrong version",
  "one-way": "one way only",
  "other-aircraft": "not ours",
  taken: "taken",
  broadcast: "broadcast only",
  "no-station": "no station",
  "one-radio": "one radio only",
};

interface Figure {
  label: string;
  read(status: StationStatus): number | undefined;
  text(value: number): string;
  isPoor?(value: number, state: PageState): boolean;
  /** Default: always. */
  applies?(status: StationStatus | null): boolean;
}

const isTwoWay = (status: StationStatus | null): boolean => !status?.listening;
const hasLosses = (status: StationStatus | null): boolean => Boolean(status?.recording.lossCount);
const percent = (share: number): string => `${(share * 100).toFixed(0)} %`;
/** These say nothing about a link that is not up. */
const whileUp =
  (key: "roundTripMs" | "downlinkLoss" | "uplinkLoss" | "aircraftBacklogBytes"): Figure["read"] =>
  ({ state, link }) =>
    state === "up" ? link[key] : undefined;

const recordedUpTo: Omit<Figure, "label"> = {
  read: ({ recording }) => recording.completeUpToMs,
  text: clockText,
  isPoor: (timeMs, { nowMs, status }) => nowMs - timeMs > FAR_BEHIND_MS + turnDelayMs(status),
};

export const FIGURES: Figure[] = [
  {
    label: "Round trip",
    read: whileUp("roundTripMs"),
    text: (ms) => `${Math.round(ms)} ms`,
    isPoor: (ms, { status }) => ms > LONG_ROUND_TRIP_MS + turnDelayMs(status),
    applies: isTwoWay,
  },
  { label: "Loss down", read: whileUp("downlinkLoss"), text: percent, isPoor: (share) => share > HIGH_LOSS },
  {
    label: "Loss up",
    read: whileUp("uplinkLoss"),
    text: percent,
    isPoor: (share) => share > HIGH_LOSS,
    applies: isTwoWay,
  },
  {
    label: "Goodput",
    read: ({ link }) => link.goodputBytesPerSecond,
    text: (rate) => `${bytesText(rate)}/s`,
  },
  {
    label: "Radio",
    read: ({ link }) => link.radio?.bytesPerSecond,
    text: (rate) => `${bytesText(Number(rate.toPrecision(2)))}/s`,
    applies: (status) => status?.link.radio !== undefined,
  },
  {
    label: "Turn",
    read: ({ link }) => link.turnMs,
    text: (ms) => `${(ms / 1000).toFixed(ms < 995 ? 2 : 1)} s`,
    applies: (status) => status?.link.radio?.takesTurns === false,
  },
  { label: "Backlog", read: whileUp("aircraftBacklogBytes"), text: bytesText },
  { ...recordedUpTo, label: "Complete up to", applies: (status) => isTwoWay(status) && !hasLosses(status) },
  { ...recordedUpTo, label: "With gaps up to", applies: hasLosses, isPoor: () => true },
];

export function healthView(): View {
  const [name, cause, silence] = [el("strong"), el("span"), el("span", { "aria-hidden": "true" })];
  const link = byId("link");
  link.append(name, cause, silence);
  const boxes = FIGURES.map(({ label }) => figureBox(label));
  const pathBoxes = ["First radio", "Second radio"].map((label) => figureBox(label));
  byId("health").append(...[...pathBoxes, ...boxes].map(({ element }) => element));
  if (IS_IN_FLEET) byId("aircraft").before(el("a", { id: "fleet-link", href: "../../" }, "‹ Fleet"));
  const [title, subtitle] = byId("aircraft").children;
  const unfold = byId("unfold");
  unfold.addEventListener("click", () =>
    setAttribute(unfold, "aria-expanded", unfold.getAttribute("aria-expanded") !== "true"),
  );

  return (state) => {
    const status = state.connected ? state.status : null;
    const [text, level] = headline(state);
    const problem = status?.state === "no-port" ? undefined : status?.link.problem;
    const silentMs = status?.state === "down" ? status.link.silentMs : undefined;
    setText(name, IS_IN_FLEET && !state.connected ? "No fleet server" : text);
    setText(cause, problem ? PROBLEMS[problem] : "");
    setText(silence, silentMs === undefined ? "" : ageText(silentMs));
    setAttribute(link, "data-level", level);
    setAttribute(link, "title", status ? `${status.port}, recording to ${status.recording.path}` : "");
    setText(title, state.aircraft?.name || "Kiteline");
    const build = state.aircraft?.build && `build ${state.aircraft.build}`;
    setText(subtitle, [state.status?.listening && "listening only", build].filter(Boolean).join(" · "));
    setAttribute(byId("health"), "title", status?.radio ?? "");
    for (const [at, figure] of FIGURES.entries()) {
      const { element, cell } = boxes[at];
      element.hidden = figure.applies?.(state.status) === false;
      const value = (status && figure.read(status)) ?? undefined;
      setText(cell, value === undefined ? UNKNOWN : figure.text(value));
      setAttribute(cell, "data-level", value !== undefined && figure.isPoor?.(value, state) ? "warn" : "ok");
    }
    for (const [at, { element, cell }] of pathBoxes.entries()) {
      const path = status?.paths?.[at];
      element.hidden = !path;
      if (!path) continue;
      setText(cell, pathText(path));
      setAttribute(cell, "data-level", path.state === "up" && !path.why ? "ok" : "warn");
      setAttribute(element, "title", path.port);
    }
    const isPoor = [...pathBoxes, ...boxes].some(
      ({ element, cell }) => !element.hidden && cell.dataset.level === "warn",
    );
    setAttribute(unfold, "data-level", isPoor ? "warn" : "ok");
  };
}

export function headline({ connected, status }: Pick<PageState, "connected" | "status">): [string, Level] {
  if (!connected) return ["No station", "alarm"];
  if (!status) return ["Starting", "warn"];
  if (status.link.telemetryStalled) return ["No telemetry", "alarm"];
  if (status.state === "up")
    return [status.listening ? "Listening" : STATES.up, status.link.problem ? "warn" : "ok"];
  return [STATES[status.state], status.state === "connecting" ? "warn" : "alarm"];
}
