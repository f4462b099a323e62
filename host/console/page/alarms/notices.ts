/** What is amiss but no alarm: it shows without a sound, for as long as it lasts. */

import { confirmAction } from "../confirm.js";
import { type PageState, post, type View } from "../connection.js";
import { button, byId, el, onChange } from "../dom.js";

interface Notice {
  text: string;
  /** The aircraft that can be switched to. One without a name is "". */
  choices: string[];
}

export function noticesView(): View {
  const list = byId("notices");
  const show = onChange((notices: Notice[]) =>
    list.replaceChildren(
      ...notices.map(({ text, choices }) => el("li", {}, el("span", {}, text), ...choices.map(switchButton))),
    ),
  );
  return (state) => show(noticesOf(state));
}

function noticesOf({ connected, status, alarms, readOnly }: PageState): Notice[] {
  if (!connected || !status) return [];
  const isAlarm = (cause: string): boolean =>
    alarms.some(({ key, endedMs }) => key === cause && endedMs === undefined);
  const others = (status.link.otherAircraft ?? [])
    .filter(({ problem }) => !problem)
    .map(({ name = "" }) => name);
  const notices = (status.warnings ?? [])
    .filter(({ code }) => !isAlarm(code))
    .map(({ code, text }) => ({
      text,
      choices: code === "other-aircraft" && !readOnly ? [...new Set(others)] : [],
    }));
  return status.why && !isAlarm("port") ? [{ text: status.why, choices: [] }, ...notices] : notices;
}

function switchButton(name: string): HTMLElement {
  const label = `Switch to ${name || "it"}`;
  return button(label, async () => {
    const warning = "The present aircraft will get no more sticks or commands, and its failsafe will act.";
    if (await confirmAction(`${label}?`, "Switch", warning))
      post("api/aircraft", { name: name || undefined });
  });
}
