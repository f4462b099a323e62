import { clockText, elapsedText } from "../../entries/value-text.js";
import type { ReplayRequest } from "../../flight/state.js";
import { type PageState, post, type View } from "./connection.js";
import { button, byId, el, onChange, setAttribute, setText } from "./dom.js";
import { replayTicks } from "./replay-ticks.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 30, 100];
/** After a drag, the slider keeps its place until the server has had time to follow. */
const SETTLE_MS = 700;

/** Play, pause, speed and seek. */
export function replayView(): View {
  const bar = byId("replay");
  const steer = (change: ReplayRequest): void => post("api/replay", change);
  let state: PageState;
  let movedMs = -Infinity;
  let wantedMs: number | undefined;

  const file = el("span", { class: "hint" });
  const play = button("Play", () => steer({ playing: !state.replay?.playing }), { class: "primary" });
  const speed = el("select", { "aria-label": "Speed" });
  const slider = el("input", { type: "range", min: 0, step: 1, "aria-label": "Position" });
  const position = el("span", { class: "position" });
  // Pressing a shared tick again goes on to its next moment.
  const ticks = replayTicks((timesMs) => {
    const next = timesMs[timesMs.lastIndexOf(state.nowMs) + 1] ?? timesMs[0];
    steer({ positionMs: next });
  });
  bar.append(
    el("h2", {}, "Replay"),
    file,
    play,
    speed,
    el("div", { class: "seek" }, ticks.element, slider),
    position,
  );
  speed.addEventListener("change", () => steer({ speed: Number(speed.value) }));
  slider.addEventListener("input", () => {
    movedMs = performance.now();
    wantedMs = state.startMs + slider.valueAsNumber * 1000;
  });

  const showSpeed = onChange((current: number) => {
    const speeds = [...new Set([...SPEEDS, current])].sort((a, b) => a - b);
    speed.replaceChildren(...speeds.map((value) => el("option", { value }, `${value}×`)));
    speed.value = String(current);
  });

  return (latest) => {
    state = latest;
    const { replay, nowMs, startMs } = state;
    bar.hidden = !replay;
    if (!replay) return;
    // A drag gives an event for every pixel. One seek for each state is plenty.
    if (wantedMs !== undefined) steer({ positionMs: wantedMs });
    wantedMs = undefined;
    play.disabled = slider.disabled = replay.loaded < 1 || !state.connected;
    setText(file, replay.file);
    setText(play, replay.playing ? "Pause" : "Play");
    showSpeed(replay.speed);
    if (state.allAlarms) ticks.show(state.markers, state.allAlarms, { fromMs: startMs, toMs: replay.endMs });
    setAttribute(slider, "max", String(Math.ceil((replay.endMs - startMs) / 1000)));
    if (performance.now() - movedMs > SETTLE_MS) {
      slider.value = nowMs >= replay.endMs ? slider.max : String(Math.round((nowMs - startMs) / 1000));
    }
    const where = `${elapsedText(nowMs - startMs)} / ${elapsedText(replay.endMs - startMs)}`;
    setAttribute(slider, "aria-valuetext", where);
    setText(
      position,
      replay.loaded < 1 ? `Reading… ${Math.floor(replay.loaded * 100)} %` : `${where} · ${clockText(nowMs)}`,
    );
  };
}
