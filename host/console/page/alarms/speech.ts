/** The switch for speech, and the choice of what is called out. The choice outlives a reload; speech starts off. */

import { type Alarm, isActive, soundOf } from "../../../flight/alarms.js";
import type { PageState } from "../connection.js";
import { button, byId, el, onChange, setAttribute, setText } from "../dom.js";
import { recall, remember } from "../preferences.js";
import { showError } from "../toast.js";
import { alarmPhrase, callablesOf, callOutOf } from "./phrases.js";
import { Speaker } from "./speaker.js";

const INTERVALS_SECONDS = [5, 10, 20, 30, 60];
const MOST_CALL_OUTS = 6;
/** An alarm that has been over for longer is old news. */
const NEWS_MS = 5000;

/** The function that it returns takes the unacknowledged alarms, and tells whether one is being said. */
export function speechPanel(): (state: PageState, unheard: readonly Alarm[], isMuted: boolean) => boolean {
  const speaker = new Speaker();
  const speak = el("input", { type: "checkbox" });
  const every = el(
    "select",
    { "aria-label": "Time between call-outs" },
    ...INTERVALS_SECONDS.map((value) => el("option", { value }, `every ${value} s`)),
  );
  const add = el("select", { "aria-label": "Call out a value" });
  const chips = el("span", { class: "chips" });
  const lack = el("p", { class: "hint" });
  const panel = el("section", { id: "speech", class: "panel tools", "aria-label": "Speech", hidden: "" });
  panel.append(el("label", {}, speak, "Speak"), add, every, chips, lack);
  const unfold = button("Speech", () => {
    panel.hidden = !panel.hidden;
    setAttribute(unfold, "aria-expanded", !panel.hidden);
  });
  byId("alerts").after(panel);
  byId("alert-tools").prepend(unfold);

  let chosen = (recall("call-outs") ?? "").split(",").filter(Boolean);
  let callable: string[] = [];
  every.value = INTERVALS_SECONDS.map(String).find((each) => each === recall("call-seconds")) ?? "20";
  const present = (): string[] => chosen.filter((path) => callable.includes(path));

  const choose = (paths: string[]): void => {
    chosen = paths;
    remember("call-outs", chosen.join(","));
    layOut();
  };
  const layOut = (): void => {
    const others = callable.filter((path) => !chosen.includes(path));
    add.replaceChildren(
      el("option", { value: "" }, "Call out…"),
      ...others.map((path) => el("option", {}, path)),
    );
    const chip = (path: string): HTMLElement =>
      button(`${path} ×`, () => choose(chosen.filter((each) => each !== path)), {
        "aria-label": `Stop calling out ${path}`,
      });
    chips.replaceChildren(...present().map(chip));
  };
  add.addEventListener("change", () => {
    const isFull = present().length >= MOST_CALL_OUTS;
    if (isFull) showError(`At most ${MOST_CALL_OUTS} values can be called out.`);
    choose(isFull ? chosen : [...present(), add.value]);
    add.blur();
  });
  every.addEventListener("change", () => {
    remember("call-seconds", every.value);
    every.blur();
  });
  speak.addEventListener("change", () => speak.checked && speaker.say("Speech on"));
  const define = onChange((paths: string[]) => {
    callable = paths;
    layOut();
  });

  return (state, unheard, isMuted) => {
    const { nowMs, replay } = state;
    unfold.hidden = replay !== null;
    const isOn = speak.checked && !replay;
    if (isOn || !panel.hidden) {
      define(callablesOf(state));
      setText(lack, speaker.voice ? "" : "This browser has no local voice, and so cannot speak.");
    }
    setAttribute(unfold, "class", isOn && speaker.voice ? "primary" : "");
    if (!isOn || isMuted) {
      speaker.stop();
      return false;
    }
    const news = unheard.filter(
      (alarm) => isActive(alarm, nowMs) || nowMs - (alarm.endedMs ?? nowMs) < NEWS_MS,
    );
    speaker.update(
      news.map((alarm) => ({ id: soundOf(alarm), text: alarmPhrase(alarm, state) })),
      () =>
        present()
          .map((path) => callOutOf(path, state))
          .join(". "),
      Number(every.value) * 1000,
    );
    return speaker.isSayingAlarm;
  };
}
