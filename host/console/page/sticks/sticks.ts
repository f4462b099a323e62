/**
 * Flies the aircraft. Sticks go out at a steady rate while this page has control, and stop at once when it
 * loses the focus, its connection or its gamepad. They never start again unless the pilot asks.
 * A take starts from what the aircraft was last sent, by whomever: until then the page only mirrors that.
 * The page says "You have control" only while the keys steer and nothing is known to be in the sticks' way.
 */

import { type MessageInfo, restingValues } from "../../../../shared/messages/catalog.js";
import type { Values } from "../../../entries/entry.js";
import type { ClientMessage } from "../../protocol.js";
import { type PageState, send, state } from "../connection.js";
import { button, create, el, isTyping, leaveField, onChange, render } from "../dom.js";
import { type FieldInput, fieldInput, readValues } from "../field-input.js";
import { canSend, defined } from "../known.js";
import { AT_REST, type Axes, connectedGamepad, StickInput } from "./input.js";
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

const input = new StickInput();
const pads = [stickPad(input, "yaw", "throttle", "W A S D"), stickPad(input, "roll", "pitch", "↑ ← ↓ →")];
const padRow = create("div.pads");
let controls: Control[] = [];
/** The state before this one. */
let before: PageState | undefined;
let isWanted = false;
let whyStopped = "";
let ticks = 0;
let takenMs = 0;
/** When a page last held the sticks: what it sent must not pass for a program's. */
let heldMs = -Infinity;

const define = onChange((messages: MessageInfo[]) => {
  stop("the aircraft's definitions changed");
  controls = messages.map(controlOf);
  padRow.hidden = controls.every((control) => control.sticks.length === 0);
});

export function showSticks(): void {
  const { connected, aircraft, pilot, readOnly, nowMs } = state;
  if (!connected) stop("the connection was lost");
  else if (before?.aircraft && before.aircraft.name !== aircraft?.name) stop("this is another aircraft");
  else if (pilot === "another") stop("");
  else if (before?.pilot === "you" && pilot !== "you") stop("the station stopped hearing this page");
  const wasFlying = isWanted && before?.pilot === "you";
  define(defined().controls);

  const isFlown = controls.some(({ name }) => nowMs - state.controls[name]?.timeMs <= RECENT_MS);
  if (!wasFlying) {
    mirror();
    showPads(isFlown ? axesSent() : input.axes);
  }
  if (pilot !== "nobody") heldMs = nowMs;
  if (pilot === "another" && before?.pilot === "nobody") whyStopped = "";
  before = state;

  const trouble = isFlying() ? troubleText() : whyStopped && `Sticks stopped: ${whyStopped}.`;
  const holder =
    isFlying() && trouble ? "This page has the sticks." : holderText(isFlown && nowMs - heldMs > RECENT_MS);
  // Sticks are not published, so a console that follows a live flight from afar cannot know them.
  const isUnknown = readOnly ? padRow.hidden || !state.replay : state.status?.listening;
  const [label, act] = isWanted ? ["Release control", () => stop("", true)] : ["Take control", take];
  const toggle = button(label, act, { class: "primary", disabled: !canSend() || pilot === "another" });
  const note = `${holder} ${trouble}`.trimEnd();
  const switches = controls.map(({ inputs }) => inputs.map(({ label }) => label));
  render(
    "sticks",
    { hidden: controls.length === 0 || Boolean(isUnknown), "data-flying": isFlying() && !trouble },
    el("div.tools", el("h2", "Sticks"), !readOnly && toggle),
    el("p.note", { role: "status", "data-level": trouble ? "alarm" : "ok" }, note),
    padRow,
    el("fieldset.switches", { hidden: readOnly, disabled: !isFlying(), onchange: leaveField }, switches),
  );
}

function showPads(axes: Axes): void {
  render(padRow, ...pads.map((pad) => pad(axes)));
}

function isFlying(): boolean {
  return isWanted && state.pilot === "you";
}

function take(): void {
  isWanted = true;
  whyStopped = "";
  takenMs = state.nowMs;
  leaveField();
  send({ type: "take" });
}

function stop(why: string, handBack = false): void {
  input.letGo();
  if (!isWanted) return;
  isWanted = false;
  whyStopped = why;
  send({ type: "release", handBack });
}

function tick(): void {
  if (!isFlying()) return;
  input.advance(PERIOD_MS / 1000);
  showPads(input.axes);
  const due = ticks++ % SWITCH_TICKS === 0 ? controls : controls.filter(({ sticks }) => sticks.length > 0);
  send(...due.map(messageOf));
}

function messageOf({ name, sticks, entered }: Control): ClientMessage {
  const values = { ...entered };
  for (const stick of sticks) values[stick.name] = stick.valueAt(input.axes[stick.axis]);
  return { type: "control", name, values, seenMs: state.nowMs };
}

function steer(event: KeyboardEvent): void {
  if (event.metaKey) input.letGo();
  if (!isFlying() || isTyping() || event.ctrlKey || event.metaKey || event.altKey) return;
  if (!input.press(event.code)) return;
  event.preventDefault();
  // The map would take the arrows for itself.
  event.stopPropagation();
}

function controlOf(message: MessageInfo): Control {
  const sticks = stickFields(message);
  const resting = restingValues(message);
  const inputs = message.fields
    .filter(({ name }) => !sticks.some((stick) => stick.name === name))
    .map(fieldInput);
  for (const each of inputs) {
    each.write(resting[each.name]);
    // Not on every keystroke: on the way to 150, the aircraft must not be sent 1 and 15.
    each.label.addEventListener("change", () => {
      if (each.controls.every(({ validity }) => validity.valid)) entered[each.name] = each.read();
    });
  }
  const entered = readValues(inputs);
  return { name: message.name, sticks, inputs, entered, resting: { ...entered } };
}

/** A station that has restarted may know nothing of what was sent, and the switches then stay as they are. */
function mirror(): void {
  for (const { name, inputs, entered, resting } of controls) {
    const wasReset = before?.connected && before.controls[name];
    const values = state.controls[name]?.values ?? (wasReset ? resting : entered);
    for (const each of inputs) {
      entered[each.name] = values[each.name] ?? null;
      each.write(values[each.name]);
    }
  }
  input.startFrom(axesSent().throttle);
}

/** Where the sticks were last put, and at rest where none were sent. */
function axesSent(): Axes {
  const axes = { ...AT_REST };
  for (const { name, sticks } of controls) {
    const sent = state.controls[name];
    if (sent)
      for (const stick of sticks) axes[stick.axis] = stick.positionOf(Number(sent.values[stick.name]));
  }
  return axes;
}

/** What stands between a pilot who holds the sticks and the aircraft. */
function troubleText(): string {
  const { status, nowMs } = state;
  if (status?.state === "down") return "The link is down: the sticks may not arrive.";
  if (status?.state !== "up" || status.link.problem === "one-way")
    return "The aircraft does not hear the sticks.";
  const sentMs = Math.max(takenMs, ...controls.map(({ name }) => state.controls[name]?.timeMs ?? 0));
  if (nowMs - sentMs > RECENT_MS) return "The sticks are not getting through to the radio.";
  if (isTyping()) return "The keys are typing, not steering. Press Esc.";
  const isSlow = status.warnings?.some(({ code }) => code === "slow-for-sticks");
  return isSlow ? "The sticks arrive too slowly to fly by." : "";
}

function holderText(isFlown: boolean): string {
  if (state.readOnly) return isFlown ? "As they were sent." : "None were being sent.";
  if (!state.connected) return "Who has control is not known.";
  if (isFlying()) return connectedGamepad() ? "You have control, with a gamepad." : "You have control.";
  if (state.pilot === "another") return "Another page has control.";
  if (!isFlown) return "Nobody has control.";
  return state.demo ? "The demo is flying." : "Another program is sending sticks.";
}

window.setInterval(tick, PERIOD_MS);
window.addEventListener("blur", () => stop("the page lost focus"));
document.addEventListener("visibilitychange", () => stop("the page was hidden"));
window.addEventListener("gamepaddisconnected", () => stop("the gamepad was unplugged"));
window.addEventListener("keydown", steer, true);
window.addEventListener("keyup", (event) => input.lift(event.code));
// The key-up of a key never comes if a menu is open then or, on a Mac, while Command is held.
window.addEventListener("contextmenu", () => input.letGo());
