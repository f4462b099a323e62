import { button, type Child, create, el } from "./dom.js";

/** Not `window.confirm`, which would stop the sticks while it waits. Cancel has the focus. */
export async function confirmAction(question: string, verb: string, ...details: Child[]): Promise<boolean> {
  const cancel = button("Cancel", () => dialog.close());
  const confirm = button(verb, () => dialog.close("yes"), { class: "hazard" });
  const dialog: HTMLDialogElement = create(
    "dialog",
    { "aria-label": question },
    el("h2", question),
    details.map((detail) => el("p", detail)),
    el("div.tools", cancel, confirm),
  );
  document.body.appendChild(dialog).showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve));
  dialog.remove();
  return dialog.returnValue === "yes";
}
