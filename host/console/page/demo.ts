import { post, state } from "./connection.js";
import { button, el, render } from "./dom.js";

/** Lets a newcomer break the radio and the aircraft, and watch the link recover. */
export function showDemo(): void {
  render("demo", { hidden: !state.demo });
  if (!state.demo) return;
  const { radios, radio, secondRadio } = state.demo;
  const modes = radios.map(({ name, label, description }) =>
    button(label, () => post("api/demo", { radio: name }), {
      title: description,
      "aria-pressed": name === radio,
    }),
  );
  const [verb, wanted] = secondRadio === "cut" ? ["Mend", "clean"] : ["Cut", "cut"];
  render(
    "demo",
    el("h2", "Demo radio"),
    el("div.segments", { role: "group", "aria-label": "Radio" }, modes),
    secondRadio && button(`${verb} second radio`, () => post("api/demo", { secondRadio: wanted })),
    button("Reboot aircraft", () => post("api/demo", { reboot: true })),
    el("span.hint", radios.find(({ name }) => name === radio)?.description),
  );
}
