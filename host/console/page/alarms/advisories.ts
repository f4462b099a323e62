/** What is amiss but no alarm: it shows without a sound, for as long as it lasts. */

import { confirmAction } from "../confirm.js";
import { type PageState, post, type View } from "../connection.js";
import { button, byId, el, onChange } from "../dom.js";

interface Advisory {
  text: string;
  /** The aircraft that can be switched to. One without a name is "". */
  choices: string[];
}

export function advisoriesView(): View {
  const list = byId("advisories");
  const show = onChange((advisories: Advisory[]) =>
    list.replaceChildren(
      ...advisories.map(({ text, choices }) =>
        el("li", { class: "row" }, el("span", {}, text), ...choices.map(switchButton)),
      ),
    ),
  );
  return (state) => show(advisoriesOf(state));
}

function advisoriesOf({ connected, status, alarms, readOnly }: PageState): Advisory[] {
  if (!connected || !status) return [];
  const isAlarm = (cause: string): boolean =>
    alarms.some(({ key, endedMs }) => key === cause && endedMs === undefined);
  const others = (status.link.otherAircraft ?? [])
    .filter(({ problem }) => !problem)
    .map(({ name = "" }) => name);
  const advisories = (status.warnings ?? [])
    .filter(({ code }) => !isAlarm(code))
    .map(({ code, text }) => ({
      text,
      choices: code === "other-aircraft" && !readOnly ? [...new Set(others)] : [],
    }));
  return status.why && !isAlarm("port") ? [{ text: status.why, choices: [] }, ...advisories] : advisories;
}

function switchButton(name: string): HTMLElement {
  const label = `Switch to ${name || "it"}`;
  return button(label, async () => {
    const warning = "The present aircraft will get no more sticks or commands, and its failsafe will act.";
    if (await confirmAction(`${label}?`, "Switch", warning))
      post("api/aircraft", { name: name || undefined });
  });
}
