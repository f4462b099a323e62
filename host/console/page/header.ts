/** The header: the aircraft, the link's state and its figures. */

import { ageText, pathText } from "../../entries/value-text.js";
import { IS_IN_FLEET, state } from "./connection.js";
import { byId, el, render } from "./dom.js";
import { type Figure, figureBox, headline, linkFigures } from "./figures.js";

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

const unfold = byId("unfold");
unfold.onclick = () => render(unfold, { "aria-expanded": unfold.getAttribute("aria-expanded") !== "true" });
byId("fleet-link").hidden = !IS_IN_FLEET;

export function showHeader(): void {
  const { connected, aircraft } = state;
  const status = connected ? state.status : null;
  const about = [state.status?.listening && "listening only", aircraft?.build && `build ${aircraft.build}`];
  render("aircraft", el("h1", aircraft?.name || "Kiteline"), el("p", about.filter(Boolean).join(" · ")));

  const [text, level] = headline(connected, status);
  const problem = status?.state !== "no-port" && status?.link.problem;
  const silentMs = status?.state === "down" ? status.link.silentMs : undefined;
  render(
    "link",
    { "data-level": level, title: status ? `${status.port}, recording to ${status.recording.path}` : "" },
    el("strong", IS_IN_FLEET && !connected ? "No fleet server" : text),
    el("span", problem && PROBLEMS[problem]),
    el("span", { "aria-hidden": true }, silentMs !== undefined && ageText(silentMs)),
  );

  const paths = status?.paths?.map(
    (path, at): Figure => ({
      label: at === 0 ? "First radio" : "Second radio",
      text: pathText(path),
      level: path.state === "up" && !path.why ? "ok" : "warn",
      title: path.port,
    }),
  );
  // Which figures there are is known from the last status, even once their values are not.
  const { listening, link, recording } = state.status ?? {};
  const all = linkFigures(status, state.nowMs);
  const figures = [
    ...(paths ?? []),
    !listening && all.roundTrip,
    all.lossDown,
    !listening && all.lossUp,
    all.goodput,
    link?.radio && all.radio,
    link?.radio?.takesTurns === false && all.turn,
    all.backlog,
    recording?.lossCount ? all.withGaps : !listening && all.complete,
  ].filter((figure) => !!figure);
  render("health", { title: status?.radio }, figures.map(figureBox));
  render(unfold, { "data-level": figures.some(({ level }) => level === "warn") ? "warn" : "ok" });
}
