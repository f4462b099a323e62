/** Play, pause, speed and seek. */

import { clockText, elapsedText } from "../../entries/value-text.js";
import type { ReplayRequest } from "../../flight/state.js";
import { post, state } from "./connection.js";
import { button, create, el, onChange, render } from "./dom.js";
import { replayTicks } from "./replay-ticks.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 30, 100];
/** After a drag, the slider keeps its place until the server has had time to follow. */
const SETTLE_MS = 700;

const steer = (change: ReplayRequest): void => post("api/replay", change);
let movedMs = -Infinity;
let wantedMs: number | undefined;

const slider = create("input", { type: "range", min: 0, step: 1, "aria-label": "Position" });
slider.oninput = () => {
  movedMs = performance.now();
  wantedMs = state.startMs + slider.valueAsNumber * 1000;
};

const speed = create("select", { "aria-label": "Speed" });
speed.onchange = () => steer({ speed: Number(speed.value) });
const showSpeed = onChange((current: number) => {
  const speeds = [...new Set([...SPEEDS, current])].sort((a, b) => a - b);
  const options = speeds.map((value) => el("option", { value }, `${value}×`));
  render(speed, options);
  speed.value = String(current);
});

export function showReplay(): void {
  const { replay, nowMs, startMs, connected } = state;
  render("replay", { hidden: !replay });
  if (!replay) return;
  const { file, endMs, loaded, playing } = replay;
  // A drag gives an event for every pixel. One seek for each state is plenty.
  if (wantedMs !== undefined) steer({ positionMs: wantedMs });
  wantedMs = undefined;
  const disabled = loaded < 1 || !connected;
  const where = `${elapsedText(nowMs - startMs)} / ${elapsedText(endMs - startMs)}`;
  render(slider, { disabled, max: Math.ceil((endMs - startMs) / 1000), "aria-valuetext": where });
  if (performance.now() - movedMs > SETTLE_MS)
    slider.value = nowMs >= endMs ? slider.max : String(Math.round((nowMs - startMs) / 1000));
  showSpeed(replay.speed);
  render(
    "replay",
    el("h2", "Replay"),
    el("span.hint", file),
    button(playing ? "Pause" : "Play", () => steer({ playing: !playing }), { class: "primary", disabled }),
    speed,
    el("div.seek", replayTicks(endMs), slider),
    el(
      "span.position",
      loaded < 1 ? `Reading… ${Math.floor(loaded * 100)} %` : `${where} · ${clockText(nowMs)}`,
    ),
  );
}
