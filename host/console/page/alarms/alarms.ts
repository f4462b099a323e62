/**
 * The bar that is always in sight, the sound, the voice, the tab's title and the alarms' history. The station keeps the
 * alarms, so one acknowledgement serves every page. Only the loss of the station itself is this page's own.
 */

import { ageText, clockText } from "../../../entries/value-text.js";
import {
  type Alarm,
  isActive,
  isMomentary,
  isShowing,
  presentText,
  soundOf,
} from "../../../flight/alarms.js";
import { IS_IN_FLEET, type PageState, post, type View } from "../connection.js";
import { button, byId, el, onChange, setAttribute, setText } from "../dom.js";
import { badge, logLine, logList } from "../log-list.js";
import { Siren } from "./siren.js";
import { speechPanel } from "./speech.js";
import { Warnings } from "./warnings.js";

const STATION_LOST = `This page has lost the ${IS_IN_FLEET ? "fleet's server" : "station"}, and what it shows is old. It keeps trying to reconnect.`;
const MAX_OWN_ALARMS = 20;

export function alarmsView(): View {
  const bar = byId("alerts");
  const siren = new Siren();
  const list = el("ul", { class: "alarms", "aria-live": "assertive" });
  const warnings = new Warnings();
  const warned = el("ul", { class: "warnings", "aria-label": "Warnings" });
  const quiet = el("p", { class: "hint" }, "No alarms");
  const blocked = el("p", { class: "blocked" }, "Tap to allow sound.");
  const acknowledge = button("Acknowledge", () => acknowledgeAll(), { id: "acknowledge" });
  const mute = button("Mute", () => {
    siren.isMuted = !siren.isMuted;
  });
  bar.prepend(el("div", { class: "said row" }, list, warned, quiet, blocked));
  byId("alert-tools").prepend(mute);
  const speak = speechPanel();
  byId("alert-tools").prepend(acknowledge);

  let state: PageState;
  let own: Alarm[] = [];
  let unheard: Alarm[] = [];
  /** Where the station cannot take an acknowledgement, it holds on this page alone. */
  const heardHere = new Map<string, number>();

  const acknowledgeAll = (): void => {
    const isLocal = (alarm: Alarm): boolean => state.readOnly || !state.connected || alarm.key === "station";
    for (const alarm of unheard.filter(isLocal)) heardHere.set(soundOf(alarm), state.nowMs);
    // By name, so that an alarm which comes just as the button is pressed is not silenced unseen.
    const seen = unheard.filter((alarm) => !isLocal(alarm)).map(soundOf);
    if (seen.length > 0) post("api/acknowledge", { seen });
  };

  const watchStation = onChange((connected: boolean) => {
    own = connected
      ? own.map((alarm) => ({ endedMs: state.nowMs, ...alarm }))
      : [...own, { key: "station", text: STATION_LOST, raisedMs: state.nowMs, count: 1 }].slice(
          -MAX_OWN_ALARMS,
        );
  });

  const layOut = onChange((ids: string[]) =>
    list.replaceChildren(
      ...ids.map(() => el("li", {}, el("span"), " ", el("small", { "aria-hidden": "true" }))),
    ),
  );
  const showHistory = logList("alarm-history", (alarm: Alarm & { timeMs: number }) => {
    const { timeMs, text, count, endedMs, acknowledgedMs } = alarm;
    const lasted =
      endedMs === undefined ? "lasts" : endedMs > timeMs ? `for ${ageText(endedMs - timeMs)}` : "";
    const heard = acknowledgedMs === undefined ? badge("new", "alarm") : badge("seen");
    return logLine(timeMs, count > 1 ? `${text} (${count} times)` : text, el("small", {}, lasted), heard);
  });

  return (latest) => {
    state = latest;
    const { nowMs, replay } = state;
    watchStation(state.connected);
    const all = [...state.alarms, ...own].map((alarm) => ({
      ...alarm,
      timeMs: alarm.raisedMs,
      acknowledgedMs: alarm.acknowledgedMs ?? heardHere.get(soundOf(alarm)),
    }));
    const showing = all.filter((alarm) => isShowing(alarm, nowMs)).reverse();
    showing.sort((a, b) => Number(a.acknowledgedMs !== undefined) - Number(b.acknowledgedMs !== undefined));
    unheard = showing.filter((alarm) => alarm.acknowledgedMs === undefined);

    layOut(showing.map(soundOf));
    for (const [at, alarm] of showing.entries()) {
      const item = list.children[at];
      const isOver = !isActive(alarm, nowMs);
      setText(item.children[0], presentText(alarm, state));
      setText(
        item.children[1],
        `${clockText(alarm.raisedMs)}${isOver && !isMomentary(alarm) ? ", over" : ""}`,
      );
      setAttribute(item, "data-new", alarm.acknowledgedMs === undefined);
    }
    showHistory(all);

    const isSpeaking = speak(state, unheard, siren.isMuted);
    const texts = warnings.of(state);
    while (warned.childElementCount < texts.length) warned.append(el("li"));
    for (const [at, item] of [...warned.children].entries())
      at < texts.length ? setText(item, texts[at]) : item.remove();

    siren.sound(unheard.length > 0 && !replay && !isSpeaking);
    acknowledge.hidden = unheard.length === 0;
    mute.hidden = replay !== null;
    blocked.hidden = !siren.isBlocked || siren.isMuted || replay !== null;
    quiet.hidden = showing.length + texts.length > 0;
    setText(mute, siren.isMuted ? "Unmute" : "Mute");
    setAttribute(mute, "data-level", siren.isMuted ? "warn" : "ok");
    setAttribute(bar, "data-level", unheard.length > 0 ? "alarm" : "ok");

    const more = showing.length > 1 ? ` (+${showing.length - 1})` : "";
    const first =
      showing[0] && `${unheard.length > 0 ? "⚠ ALARM" : "Alarm"}: ${presentText(showing[0], state)}${more}`;
    const title = [first, state.aircraft?.name, "Kiteline"].filter(Boolean).join(" · ");
    if (document.title !== title) document.title = title;
  };
}
