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
import { IS_IN_FLEET, post, state } from "../connection.js";
import { button, el, type Markup, render } from "../dom.js";
import { badge, logList } from "../log-list.js";
import { markButton } from "../markers.js";
import { isSirenBlocked, soundSiren } from "./siren.js";
import { speak, speechButton } from "./speech.js";
import { warningTexts } from "./warnings.js";

const STATION_LOST = `This page has lost the ${IS_IN_FLEET ? "fleet's server" : "station"}, and what it shows is old. It keeps trying to reconnect.`;
const MAX_OWN_ALARMS = 20;

let own: Alarm[] = [];
let isMuted = false;
/** Where the station cannot take an acknowledgement, it holds on this page alone. */
const heardHere = new Map<string, number>();

const showHistory = logList("alarm-history", (alarm: Alarm) => {
  const { raisedMs, text, count, endedMs } = alarm;
  const lasted = endedMs === undefined ? "lasts" : endedMs > raisedMs && `for ${ageText(endedMs - raisedMs)}`;
  const after = [el("small", lasted), isUnheard(alarm) ? badge("new", "alarm") : badge("seen")];
  return { timeMs: raisedMs, text: count > 1 ? `${text} (${count} times)` : text, after };
});

export function showAlarms(): void {
  const { nowMs, replay, connected } = state;
  if (connected) own = own.map((alarm) => ({ endedMs: nowMs, ...alarm }));
  else if (own.every(({ endedMs }) => endedMs !== undefined))
    own = [...own, { key: "station", text: STATION_LOST, raisedMs: nowMs, count: 1 }].slice(-MAX_OWN_ALARMS);
  const all = [...state.alarms, ...own].map((alarm) => ({
    ...alarm,
    acknowledgedMs: alarm.acknowledgedMs ?? heardHere.get(soundOf(alarm)),
  }));
  const showing = all.filter((alarm) => isShowing(alarm, nowMs)).reverse();
  showing.sort((a, b) => Number(isUnheard(b)) - Number(isUnheard(a)));
  const unheard = showing.filter(isUnheard);
  const isNews = unheard.length > 0;
  const isSpeaking = speak(unheard, isMuted);
  soundSiren(isNews && !replay && !isSpeaking && !isMuted);

  const warnings = warningTexts().map((text) => el("li", text));
  const said = [
    el("ul.alarms", { "aria-live": "assertive" }, showing.map(alarmItem)),
    el("ul.warnings", { "aria-label": "Warnings" }, warnings),
    showing.length + warnings.length === 0 && el("p.hint", "No alarms"),
    isSirenBlocked() && !isMuted && !replay && el("p.blocked", "Tap to allow sound."),
  ];
  const tools = [
    isNews && button("Acknowledge", () => acknowledge(unheard), { id: "acknowledge" }),
    !replay && speechButton(),
    !replay && button(isMuted ? "Unmute" : "Mute", toggleMute, { "data-level": isMuted ? "warn" : "ok" }),
    markButton(),
  ];
  const level = { "data-level": isNews ? "alarm" : "ok" };
  render("alerts", level, el("div.said.row", said), el("div.tools", { id: "alert-tools" }, tools));
  showHistory(all);

  const more = showing.length > 1 ? ` (+${showing.length - 1})` : "";
  const first = showing[0] && `${isNews ? "⚠ ALARM" : "Alarm"}: ${presentText(showing[0], state)}${more}`;
  const title = [first, state.aircraft?.name, "Kiteline"].filter(Boolean).join(" · ");
  if (document.title !== title) document.title = title;
}

function isUnheard(alarm: Alarm): boolean {
  return alarm.acknowledgedMs === undefined;
}

function alarmItem(alarm: Alarm): Markup {
  const isOver = !isActive(alarm, state.nowMs) && !isMomentary(alarm);
  const when = el("small", { "aria-hidden": true }, clockText(alarm.raisedMs) + (isOver ? ", over" : ""));
  const attributes = { key: soundOf(alarm), "data-new": isUnheard(alarm) };
  return el("li", attributes, el("span", presentText(alarm, state)), " ", when);
}

function acknowledge(unheard: Alarm[]): void {
  const isLocal = (alarm: Alarm): boolean => state.readOnly || !state.connected || alarm.key === "station";
  for (const alarm of unheard.filter(isLocal)) heardHere.set(soundOf(alarm), state.nowMs);
  // By name, so that an alarm which comes just as the button is pressed is not silenced unseen.
  const seen = unheard.filter((alarm) => !isLocal(alarm)).map(soundOf);
  if (seen.length > 0) post("api/acknowledge", { seen });
}

function toggleMute(): void {
  isMuted = !isMuted;
}
