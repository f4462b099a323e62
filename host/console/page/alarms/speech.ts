/** The switch for speech, and the choice of what is called out. The choice outlives a reload; speech starts off. */

import { type Alarm, isActive, soundOf } from "../../../flight/alarms.js";
import { redraw, state } from "../connection.js";
import { button, byId, create, el, leaveField, type Markup, render } from "../dom.js";
import { recall, remember } from "../preferences.js";
import { showError } from "../toast.js";
import { alarmPhrase, callables, callOutOf } from "./phrases.js";
import { Speaker } from "./speaker.js";

const INTERVALS_SECONDS = ["5", "10", "20", "30", "60"];
const MOST_CALL_OUTS = 6;
/** An alarm that has been over for longer is old news. */
const NEWS_MS = 5000;

const speaker = new Speaker();
const panel = byId("speech");
let chosen = (recall("call-outs") ?? "").split(",").filter(Boolean);

const checkbox = create("input", { type: "checkbox" });
checkbox.onchange = () => checkbox.checked && speaker.say("Speech on");

const intervals = INTERVALS_SECONDS.map((value) => el("option", { value }, `every ${value} s`));
const every = create("select", { "aria-label": "Time between call-outs", onchange: leaveField }, intervals);
every.value = INTERVALS_SECONDS.find((each) => each === recall("call-seconds")) ?? "20";
every.onchange = () => remember("call-seconds", every.value);

const add = create("select", { "aria-label": "Call out a value", onchange: leaveField });
add.onchange = () => {
  if (calledOut().length < MOST_CALL_OUTS) choose([...calledOut(), add.value]);
  else showError(`At most ${MOST_CALL_OUTS} values can be called out.`);
  add.value = "";
};

export function speechButton(): Markup {
  const unfold = (): void => {
    panel.hidden = !panel.hidden;
    redraw();
  };
  const isOn = checkbox.checked && speaker.voice;
  return button("Speech", unfold, { "aria-expanded": !panel.hidden, class: isOn && "primary" });
}

/** Takes the unacknowledged alarms, and tells whether one is being said. */
export function speak(unheard: readonly Alarm[], isMuted: boolean): boolean {
  const { nowMs, replay } = state;
  if (!panel.hidden) showPanel();
  if (!checkbox.checked || replay || isMuted) {
    speaker.stop();
    return false;
  }
  const news = unheard
    .filter((alarm) => isActive(alarm, nowMs) || nowMs - (alarm.endedMs ?? nowMs) < NEWS_MS)
    .map((alarm) => ({ id: soundOf(alarm), text: alarmPhrase(alarm) }));
  speaker.update(news, () => calledOut().map(callOutOf).join(". "), Number(every.value) * 1000);
  return speaker.isSayingAlarm;
}

function showPanel(): void {
  const others = callables().map((path) => !chosen.includes(path) && el("option", { key: path }, path));
  render(add, el("option", { value: "" }, "Call out…"), others);
  const chips = calledOut().map((path) =>
    button(`${path} ×`, () => choose(chosen.filter((each) => each !== path)), {
      key: path,
      "aria-label": `Stop calling out ${path}`,
    }),
  );
  const lack = el("p.hint", !speaker.voice && "This browser has no local voice, and so cannot speak.");
  render(panel, el("label", checkbox, "Speak"), add, every, chips, lack);
}

/** Those of the chosen that this aircraft has. */
function calledOut(): string[] {
  const known = callables();
  return chosen.filter((path) => known.includes(path));
}

function choose(paths: string[]): void {
  chosen = paths;
  remember("call-outs", chosen.join(","));
  redraw();
}
