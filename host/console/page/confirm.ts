import { button, el } from "./dom.js";

/** Not `window.confirm`, which would stop the sticks while it waits. Cancel has the focus. */
export function confirmAction(
  question: string,
  verb: string,
  ...details: (Node | string)[]
): Promise<boolean> {
  const dialog = el("dialog", { "aria-label": question });
  dialog.append(
    el("h2", {}, question),
    ...details.map((detail) => el("p", {}, detail)),
    el(
      "div",
      { class: "tools" },
      button("Cancel", () => dialog.close()),
      button(verb, () => dialog.close("yes"), { class: "hazard" }),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
  });
}
