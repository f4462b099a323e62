/**
 * Flies the aircraft. Sticks go out at a steady rate while this page has control, and stop at once when it
 * loses the focus, its connection or its gamepad. They never start again unless the pilot asks.
 */

import { type MessageInfo, restingValues } from "../../../../shared/messages/catalog.js";
import type { SentValues } from "../../protocol.js";
import type { PageState, Send, View } from "../connection.js";
import { button, byId, el, onChange, setAttribute, setText } from "../dom.js";
import { type FieldInput, fieldInput, isForOperator, readValues } from "../field-input.js";
import { type Axes, connectedGamepad, StickInput } from "./input.js";
import { stickPad } from "./pad.js";
import { type StickField, stickFields } from "./scaling.js";

const PERIOD_MS = 50;
/** Controls without a stick, such as switches, go out on every so many ticks. */
const SWITCH_TICKS = 4;
/** Sticks that were sent this recently are someone's, and the throttle is taken over from them. */
const RECENT_MS = 1000;

interface Control {
  name: string;
  sticks: StickField[];
  inputs: FieldInput[];
  /** The last valid contents of `inputs`. */
  entered: SentValues;
}

export function sticksView(send: Send): View {
  const panel = byId("sticks");
  const input = new StickInput();
  const pads = [stickPad(input, "yaw", "throttle", "W A S D"), stickPad(input, "roll", "pitch", "↑ ← ↓ →")];
  const padRow = el("div", { class: "pads" }, ...pads.map((pad) => pad.element));
  const switches = el("div", { class: "switches" });
  const note = el("p", { class: "note", role: "status" });
  const toggle = button("Take control", () => (isWanted ? stop("", true) : take()), { class: "primary" });
  panel.append(el("div", { class: "tools" }, el("h2", {}, "Sticks"), toggle), note, padRow, switches);

  let state: PageState | undefined;
  let controls: Control[] = [];
  let isWanted = false;
  let whyStopped = "";
  let ticks = 0;

  const isFlying = (): boolean => isWanted && state?.pilot === "you";

  const take = (): void => {
    isWanted = true;
    whyStopped = "";
    send({ type: "take" });
  };

  const stop = (why: string, handBack = false): void => {
    input.letGo();
    if (!isWanted) return;
    isWanted = false;
    whyStopped = why;
    send({ type: "release", handBack });
  };

  window.setInterval(() => {
    if (!state || !isFlying()) return;
    input.advance(PERIOD_MS / 1000);
    for (const pad of pads) pad.show(input.axes);
    const due =
      ticks++ % SWITCH_TICKS === 0 ? controls : controls.filter((control) => control.sticks.length > 0);
    for (const control of due) {
      send({
        type: "control",
        name: control.name,
        values: valuesOf(control, input.axes),
        seenMs: state.nowMs,
      });
    }
  }, PERIOD_MS);

  window.addEventListener("blur", () => stop("the page lost focus"));
  document.addEventListener("visibilitychange", () => stop("the page was hidden"));
  window.addEventListener("gamepaddisconnected", () => stop("the gamepad was unplugged"));
  window.addEventListener("keyup", (event) => input.lift(event.code));
  window.addEventListener("keydown", (event) => {
    if (!isFlying() || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.target instanceof Element && event.target.closest("input, select")) return;
    if (input.press(event.code)) event.preventDefault();
  });

  const layOut = onChange((messages: readonly MessageInfo[]) => {
    stop("the aircraft's definitions changed");
    controls = messages
      .filter((message) => message.kind === "control" && isForOperator(message))
      .map(controlOf);
    padRow.hidden = controls.every((control) => control.sticks.length === 0);
    switches.replaceChildren(...controls.flatMap((control) => control.inputs.map((each) => each.element)));
  });

  return (latest) => {
    if (!latest.connected) stop("the connection was lost");
    else if (latest.pilot === "another") stop("");
    else if (isFlying() && latest.pilot !== "you") stop("the station stopped hearing this page");
    state = latest;
    layOut(state.messages);

    const others = isWanted ? undefined : recentAxes(controls, state);
    // After a stop of its own, the page keeps the throttle where the pilot left it.
    if (others && !whyStopped) input.axes.throttle = others.throttle;
    if (!isFlying()) {
      input.advance(0);
      for (const pad of pads) pad.show(whyStopped || !others ? input.axes : others);
    }
    panel.hidden = controls.length === 0 || (state.replay !== null && padRow.hidden);
    toggle.hidden = switches.hidden = state.replay !== null;
    toggle.disabled = !state.connected || state.pilot === "another";
    setText(toggle, isWanted ? "Release control" : "Take control");
    setAttribute(panel, "data-flying", isFlying());
    setAttribute(note, "data-level", whyStopped ? "alarm" : "ok");
    setText(note, whyStopped ? `Sticks stopped: ${whyStopped}.` : noteOf(state, others !== undefined));
  };
}

function controlOf(message: MessageInfo): Control {
  const sticks = stickFields(message);
  const resting = restingValues(message);
  const others = message.fields.filter((field) => !sticks.some((stick) => stick.name === field.name));
  const inputs = others.map((field) => fieldInput(field, resting[field.name]));
  const control = { name: message.name, sticks, inputs, entered: readValues(inputs) };
  // Not on every keystroke: on the way to 150, the aircraft must not be sent 1 and 15.
  for (const each of inputs) {
    each.element.addEventListener("change", () => {
      if (each.isValid()) control.entered[each.name] = each.read();
    });
  }
  return control;
}

function valuesOf({ sticks, entered }: Control, axes: Axes): SentValues {
  return {
    ...entered,
    ...Object.fromEntries(sticks.map((stick) => [stick.name, stick.valueAt(axes[stick.axis])])),
  };
}

/** Where the sticks are of whoever is sending them. */
function recentAxes(controls: readonly Control[], state: PageState): Axes | undefined {
  const positions = controls.flatMap(({ name, sticks }) => {
    const sent = state.controls[name];
    if (!sent || state.nowMs - sent.timeMs > RECENT_MS) return [];
    return sticks.map((stick) => [stick.axis, stick.positionOf(Number(sent.values[stick.name]))]);
  });
  return positions.length > 0
    ? { roll: 0, pitch: 0, yaw: 0, throttle: -1, ...Object.fromEntries(positions) }
    : undefined;
}

function noteOf({ pilot, replay, demo }: PageState, isFlown: boolean): string {
  if (replay) return isFlown ? "As they were sent." : "None were being sent.";
  if (pilot === "you") return connectedGamepad() ? "You have control, with a gamepad." : "You have control.";
  if (pilot === "another") return "Another page has control.";
  if (!isFlown) return "Nobody has control.";
  return demo ? "The demo is flying." : "Another program is sending sticks.";
}
