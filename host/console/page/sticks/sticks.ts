/**
 * Flies the aircraft. Sticks go out at a steady rate while this page has control, and stop at once when it
 * loses the focus, its connection or its gamepad. They never start again unless the pilot asks.
 * A take starts from what the aircraft was last sent, by whomever: until then the page only mirrors that.
 * The page says "You have control" only while the keys steer and nothing is known to be in the sticks' way.
 */

import { type MessageInfo, restingValues } from "../../../../shared/messages/catalog.js";
import type { Values } from "../../../entries/entry.js";
import { canSend, type PageState, type Send, type View } from "../connection.js";
import { button, byId, el, isTyping, leaveField, onChange, setAttribute, setText } from "../dom.js";
import { type FieldInput, fieldInput, isForOperator, readValues } from "../field-input.js";
import { type Axes, connectedGamepad, StickInput } from "./input.js";
import { stickPad } from "./pad.js";
import { type StickField, stickFields } from "./scaling.js";

const PERIOD_MS = 50;
/** Controls without a stick, such as switches, go out on every so many ticks. */
const SWITCH_TICKS = 4;
/** Sticks that were sent this recently are someone's. */
const RECENT_MS = 1000;

interface Control {
  name: string;
  sticks: StickField[];
  inputs: FieldInput[];
  /** The last valid contents of `inputs`. */
  entered: Values;
  resting: Values;
}

export function sticksView(send: Send): View {
  const panel = byId("sticks");
  const input = new StickInput();
  const pads = [stickPad(input, "yaw", "throttle", "W A S D"), stickPad(input, "roll", "pitch", "↑ ← ↓ →")];
  const padRow = el("div", { class: "pads" }, ...pads.map((pad) => pad.element));
  const switches = el("fieldset", { class: "switches" });
  const note = el("p", { class: "note", role: "status" });
  const toggle = button("Take control", () => (isWanted ? stop("", true) : take()), { class: "primary" });
  panel.append(el("div", { class: "tools" }, el("h2", {}, "Sticks"), toggle), note, padRow, switches);

  let state: PageState | undefined;
  let controls: Control[] = [];
  let isWanted = false;
  let whyStopped = "";
  let ticks = 0;
  let takenMs = 0;
  /** When a page last held the sticks: what it sent must not pass for a program's. */
  let heldMs = -Infinity;

  const isFlying = (): boolean => isWanted && state?.pilot === "you";

  const take = (): void => {
    isWanted = true;
    whyStopped = "";
    takenMs = state?.nowMs ?? 0;
    leaveField();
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
    const seenMs = state.nowMs;
    send(
      ...due.map((each) => ({
        type: "control" as const,
        name: each.name,
        values: valuesOf(each, input.axes),
        seenMs,
      })),
    );
  }, PERIOD_MS);

  window.addEventListener("blur", () => stop("the page lost focus"));
  document.addEventListener("visibilitychange", () => stop("the page was hidden"));
  window.addEventListener("gamepaddisconnected", () => stop("the gamepad was unplugged"));
  window.addEventListener("keyup", (event) => input.lift(event.code));
  // The key-up of a key never comes if a menu is open then or, on a Mac, while Command is held.
  window.addEventListener("contextmenu", () => input.letGo());
  const steer = (event: KeyboardEvent): void => {
    if (event.metaKey) input.letGo();
    if (!isFlying() || isTyping() || event.ctrlKey || event.metaKey || event.altKey) return;
    if (!input.press(event.code)) return;
    event.preventDefault();
    // The map would take the arrows for itself.
    event.stopPropagation();
  };
  window.addEventListener("keydown", steer, true);
  switches.addEventListener("change", leaveField);

  const layOut = onChange((messages: readonly MessageInfo[]) => {
    stop("the aircraft's definitions changed");
    controls = messages.map(controlOf);
    padRow.hidden = controls.every((control) => control.sticks.length === 0);
    switches.replaceChildren(...controls.flatMap((control) => control.inputs.map((each) => each.element)));
  });

  const define = onChange((messages: readonly MessageInfo[]) =>
    layOut(messages.filter((message) => message.kind === "control" && isForOperator(message))),
  );

  /** A station that has restarted may know nothing of what was sent, and the switches then stay as they are. */
  const mirror = ({ controls: sent }: PageState, before: PageState | undefined): void => {
    for (const control of controls) {
      const wasReset = before?.connected && before.controls[control.name];
      const values = sent[control.name]?.values ?? (wasReset ? control.resting : control.entered);
      for (const each of control.inputs) {
        control.entered[each.name] = values[each.name] ?? null;
        each.write(values[each.name]);
      }
    }
    input.startFrom(axesSent(controls, sent).throttle);
  };

  return (latest) => {
    if (!latest.connected) stop("the connection was lost");
    else if (state?.aircraft && state.aircraft.name !== latest.aircraft?.name)
      stop("this is another aircraft");
    else if (latest.pilot === "another") stop("");
    else if (isFlying() && latest.pilot !== "you") stop("the station stopped hearing this page");
    const [before, wasFlying] = [state, isFlying()];
    state = latest;
    define(state.messages);

    const isFlown = controls.some(({ name }) => latest.nowMs - latest.controls[name]?.timeMs <= RECENT_MS);
    if (!wasFlying) {
      mirror(state, before);
      for (const pad of pads) pad.show(isFlown ? axesSent(controls, state.controls) : input.axes);
    }
    // Sticks are not published, so a console that follows a live flight from afar cannot know them.
    const isUnknown = state.readOnly ? padRow.hidden || !state.replay : Boolean(state.status?.listening);
    panel.hidden = controls.length === 0 || isUnknown;
    switches.disabled = !isFlying();
    toggle.hidden = switches.hidden = state.readOnly;
    toggle.disabled = !canSend(state) || state.pilot === "another";
    setText(toggle, isWanted ? "Release control" : "Take control");
    if (state.pilot !== "nobody") heldMs = state.nowMs;
    if (state.pilot === "another" && before?.pilot === "nobody") whyStopped = "";
    const trouble = isFlying()
      ? troubleOf(state, controls, takenMs)
      : whyStopped && `Sticks stopped: ${whyStopped}.`;
    setAttribute(panel, "data-flying", isFlying() && !trouble);
    setAttribute(note, "data-level", trouble ? "alarm" : "ok");
    const holder =
      isFlying() && trouble
        ? "This page has the sticks."
        : holderOf(state, isFlying(), isFlown && state.nowMs - heldMs > RECENT_MS);
    setText(note, `${holder} ${trouble}`.trimEnd());
  };
}

function controlOf(message: MessageInfo): Control {
  const sticks = stickFields(message);
  const resting = restingValues(message);
  const others = message.fields.filter((field) => !sticks.some((stick) => stick.name === field.name));
  const inputs = others.map((field) => fieldInput(field, resting[field.name]));
  const control = {
    name: message.name,
    sticks,
    inputs,
    entered: readValues(inputs),
    resting: readValues(inputs),
  };
  // Not on every keystroke: on the way to 150, the aircraft must not be sent 1 and 15.
  for (const each of inputs) {
    each.element.addEventListener("change", () => {
      if (each.isValid()) control.entered[each.name] = each.read();
    });
  }
  return control;
}

function valuesOf({ sticks, entered }: Control, axes: Axes): Values {
  return {
    ...entered,
    ...Object.fromEntries(sticks.map((stick) => [stick.name, stick.valueAt(axes[stick.axis])])),
  };
}

/** Where the sticks were last put, and at rest where none were sent. */
function axesSent(controls: readonly Control[], sent: PageState["controls"]): Axes {
  const positions = controls.flatMap(({ name, sticks }) =>
    sent[name]
      ? sticks.map((stick) => [stick.axis, stick.positionOf(Number(sent[name].values[stick.name]))])
      : [],
  );
  return { roll: 0, pitch: 0, yaw: 0, throttle: -1, ...Object.fromEntries(positions) };
}

/** What stands between a pilot who holds the sticks and the aircraft. */
function troubleOf(
  { status, controls: sent, nowMs }: PageState,
  controls: readonly Control[],
  takenMs: number,
): string {
  if (status?.state === "down") return "The link is down: the sticks may not arrive.";
  if (status?.state !== "up" || status.link.problem === "one-way")
    return "The aircraft does not hear the sticks.";
  const sentMs = Math.max(takenMs, ...controls.map(({ name }) => sent[name]?.timeMs ?? 0));
  if (nowMs - sentMs > RECENT_MS) return "The sticks are not getting through to the radio.";
  if (isTyping()) return "The keys are typing, not steering. Press Esc.";
  return status.warnings?.some(({ code }) => code === "slow-for-sticks")
    ? "The sticks arrive too slowly to fly by."
    : "";
}

function holderOf(
  { pilot, readOnly, connected, demo }: PageState,
  isFlying: boolean,
  isFlown: boolean,
): string {
  if (readOnly) return isFlown ? "As they were sent." : "None were being sent.";
  if (!connected) return "Who has control is not known.";
  if (isFlying) return connectedGamepad() ? "You have control, with a gamepad." : "You have control.";
  if (pilot === "another") return "Another page has control.";
  if (!isFlown) return "Nobody has control.";
  return demo ? "The demo is flying." : "Another program is sending sticks.";
}
