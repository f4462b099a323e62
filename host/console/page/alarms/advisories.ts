/** What is amiss but no alarm: it shows without a sound, for as long as it lasts. */

import { confirmAction } from "../confirm.js";
import { post, state } from "../connection.js";
import { button, type Child, el, type Markup, render } from "../dom.js";

export function showAdvisories(): void {
  const { connected, status, alarms, readOnly } = state;
  const { why, link, warnings = [] } = (connected && status) || {};
  const others = (link?.otherAircraft ?? []).filter(({ problem }) => !problem).map(({ name }) => name);
  const advisory = (code: string, text?: string): Child => {
    if (!text || alarms.some(({ key, endedMs }) => key === code && endedMs === undefined)) return null;
    const choices = code === "other-aircraft" && !readOnly && [...new Set(others)].map(switchButton);
    return el("li.row", { key: code }, el("span", text), choices);
  };
  const warned = warnings.map(({ code, text }) => advisory(code, text));
  render("advisories", advisory("port", why), warned);
}

function switchButton(name: string | undefined): Markup {
  const label = `Switch to ${name || "it"}`;
  const ask = async (): Promise<void> => {
    const warning = "The present aircraft will get no more sticks or commands, and its failsafe will act.";
    if (await confirmAction(`${label}?`, "Switch", warning))
      post("api/aircraft", { name: name || undefined });
  };
  return button(label, ask, { key: label });
}
