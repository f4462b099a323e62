import type { Axis } from "../../../../shared/messages/definitions.js";
import { create, el, type Markup, render } from "../dom.js";
import { type Axes, clamp, type StickInput } from "./input.js";

/** One on-screen stick. It moves from where it is by as much as the finger does, so a touch never makes it jump. */
export function stickPad(input: StickInput, across: Axis, along: Axis, keys: string): (axes: Axes) => Markup {
  const knob = create("div.knob");
  const area = create("div.pad", { "data-axes": `${across} ${along}` }, knob);
  let grip: { pointerId: number; x: number; y: number; from: Axes } | undefined;

  area.addEventListener("pointerdown", (event) => {
    area.setPointerCapture(event.pointerId);
    grip = { pointerId: event.pointerId, x: event.clientX, y: event.clientY, from: { ...input.axes } };
  });
  area.addEventListener("pointermove", (event) => {
    if (event.pointerId !== grip?.pointerId) return;
    const reach = (area.clientWidth - knob.clientWidth) / 2;
    input.touched[across] = clamp(grip.from[across] + (event.clientX - grip.x) / reach, 1);
    input.touched[along] = clamp(grip.from[along] - (event.clientY - grip.y) / reach, 1);
  });
  area.addEventListener("lostpointercapture", (event) => {
    if (event.pointerId !== grip?.pointerId) return;
    grip = undefined;
    delete input.touched[across];
    delete input.touched[along];
  });

  const percent = (axes: Axes, axis: Axis): string =>
    `${axis} ${Math.round(axis === "throttle" ? 50 + axes[axis] * 50 : axes[axis] * 100)}`;
  return (axes) => {
    render(knob, { "--x": axes[across].toFixed(3), "--y": axes[along].toFixed(3) });
    const readout = el("span", `${percent(axes, along)} · ${percent(axes, across)}`);
    return el("div", area, el("p.hint", readout, el("kbd", keys)));
  };
}
