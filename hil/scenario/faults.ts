/** Turns the written timeline into single occurrences, and says what the radio is like at any moment. */
import { type Direction, type DirectionSettings, directionSettings, type Radio } from "../ether/index.js";
import type { Parsed } from "./document.js";
import { showDuration } from "./quantities.js";
import { deafRadioProblem, describeModulation, describeSettings, modulationOf, toSettings } from "./radio.js";
import type { Action, Fault, Scenario } from "./scenario.js";
import type { WrittenScenario } from "./schema.js";

const MAX_OCCURRENCES = 2000;

type WrittenFault = WrittenScenario["faults"][number];
type Refuse = (key: keyof WrittenFault | undefined, message: string) => Error;

export function expandFaults({ value, errorAt }: Parsed<WrittenScenario>, radios: Radio[]): Fault[] {
  const faults: Fault[] = [];
  value.faults.forEach((written, index) => {
    const refuse: Refuse = (key, message) => errorAt(["faults", index, ...(key ? [key] : [])], message);
    const path = written.radio === "second" ? 1 : 0;
    const radio = radios[path];
    if (!radio) throw refuse("radio", 'there is no second radio; name one with "secondRadio:"');
    const action = actionOf(written, radio, path, refuse);
    const lasts = action.kind === "radio" || action.kind === "neighbour";
    const lengthMs = written.stall ?? written.stallGround ?? written.for ?? (lasts ? Infinity : 0);
    const problem = radio.deaf && action.kind === "radio" && deafRadioProblem(action.settings);
    if (problem) throw refuse(undefined, problem);
    if (action.kind === "neighbour" && !radio.deaf) {
      throw refuse(
        "neighbour",
        "only radios that do not take turns share their frequency; choose one, such as hc12-9600",
      );
    }
    if (written.at >= value.duration) {
      throw refuse("at", `the run is over by then; write a time under ${showDuration(value.duration)}`);
    }
    if (written.every !== undefined && lengthMs >= written.every) {
      throw refuse("every", 'the fault would never end before it repeats; give a "for" that is shorter');
    }
    const label = labelOf(action, lengthMs);
    for (let fromMs = written.at; fromMs < value.duration; fromMs += written.every ?? Infinity) {
      if (faults.length === MAX_OCCURRENCES) {
        throw refuse("every", `a run takes up to ${MAX_OCCURRENCES} faults; repeat less often`);
      }
      faults.push({ ...action, fromMs, toMs: Math.min(fromMs + lengthMs, value.duration), label });
    }
  });
  return faults.sort((a, b) => a.fromMs - b.fromMs);
}

function actionOf(written: WrittenFault, radio: Radio, path: number, refuse: Refuse): Action {
  const settings = toSettings(written);
  if (written.deaf) {
    if (!radio.deaf) throw refuse("deaf", 'this radio is never deaf; to change its rate, write "airRate"');
    settings.modulation = modulationOf(radio.deaf.modulation, written.deaf, (_, why) => refuse("deaf", why));
  }
  const actions: Action[] = [];
  if (Object.keys(settings).length > 0) {
    actions.push({ kind: "radio", path, direction: written.direction ?? "both", settings });
  }
  if (written.reboot) actions.push({ kind: "reboot", end: written.reboot });
  if (written.neighbour) actions.push({ kind: "neighbour", role: written.neighbour });
  if (written.stall !== undefined) actions.push({ kind: "stall", end: "aircraft" });
  if (written.stallGround !== undefined) actions.push({ kind: "stall", end: "ground" });
  if (written.stepClock !== undefined) actions.push({ kind: "step-clock", byMs: written.stepClock });
  const [action] = actions;
  if (!action) throw refuse(undefined, 'nothing happens here; add a fault, such as "outage: true"');
  if (actions.length > 1)
    throw refuse(undefined, 'this holds faults of two kinds; give each its own "- at:"');
  for (const key of ["direction", "radio"] as const) {
    if (action.kind !== "radio" && written[key])
      throw refuse(key, "only faults of the radio have one; remove it");
  }
  if ((action.kind === "stall" || action.kind === "step-clock") && written.for !== undefined) {
    throw refuse("for", "this fault takes no length besides its own; remove it");
  }
  return action;
}

function labelOf(action: Action, lengthMs: number): string {
  switch (action.kind) {
    case "radio": {
      const { settings, path, direction } = action;
      const parts = [
        describeSettings(settings),
        settings.modulation && describeModulation(settings.modulation),
      ];
      const where = [path > 0 && "second radio", direction !== "both" && direction]
        .filter(Boolean)
        .join(", ");
      return parts.filter(Boolean).join(", ") + (where && ` (${where})`);
    }
    case "reboot":
      return `reboot ${action.end}`;
    case "neighbour":
      return `neighbour ${action.role}`;
    case "stall":
      return `${action.end === "ground" ? "stallGround" : "stall"} ${showDuration(lengthMs)}`;
    case "step-clock":
      return `stepClock ${showDuration(action.byMs)}`;
  }
}

/** Each radio under every fault that is in force at `atMs`. Of two that set one thing, the later start wins. */
export function settingsAt(
  { radio, secondRadio, faults }: Scenario,
  direction: Direction,
  atMs: number,
): DirectionSettings[] {
  const paths = (secondRadio ? [radio, secondRadio] : [radio]).map((each) =>
    directionSettings(each, direction),
  );
  for (const fault of faults) {
    if (fault.kind !== "radio" || atMs < fault.fromMs || atMs >= fault.toMs) continue;
    if (fault.direction === "both" || fault.direction === direction)
      Object.assign(paths[fault.path], fault.settings);
  }
  return paths;
}
