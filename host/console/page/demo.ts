import type { DemoState } from "../../flight/state.js";
import { post, type View } from "./connection.js";
import { button, byId, el, onChange, setAttribute, setText } from "./dom.js";

/** Lets a newcomer break the radio and the aircraft, and watch the link recover. */
export function demoView(): View {
  const bar = byId("demo");
  const hint = el("span", { class: "hint" });
  let buttons: HTMLElement[] = [];
  let isSecondCut = false;
  const cutSecond = button("", () => post("api/demo", { secondRadio: isSecondCut ? "clean" : "cut" }));
  const layOut = onChange((radios: DemoState["radios"]) => {
    buttons = radios.map(({ name, label, description }) =>
      button(label, () => post("api/demo", { radio: name }), { title: description }),
    );
    bar.replaceChildren(
      el("h2", {}, "Demo radio"),
      el("div", { class: "segments", role: "group", "aria-label": "Radio" }, ...buttons),
      cutSecond,
      button("Reboot aircraft", () => post("api/demo", { reboot: true })),
      hint,
    );
  });
  return ({ demo }) => {
    bar.hidden = !demo;
    if (!demo) return;
    layOut(demo.radios);
    cutSecond.hidden = !demo.secondRadio;
    isSecondCut = demo.secondRadio === "cut";
    setText(cutSecond, `${isSecondCut ? "Mend" : "Cut"} second radio`);
    for (const [at, { name, description }] of demo.radios.entries()) {
      setAttribute(buttons[at], "aria-pressed", name === demo.radio);
      if (name === demo.radio) setText(hint, description);
    }
  };
}
