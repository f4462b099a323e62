import { byId } from "./dom.js";
import { recall, remember } from "./preferences.js";

/** Follows the system until the button is used. */
export function startTheme(): void {
  const toggle = byId("theme");
  const system = matchMedia("(prefers-color-scheme: dark)");
  const apply = (theme = recall("theme") ?? (system.matches ? "dark" : "light")): void => {
    document.documentElement.dataset.theme = theme;
    toggle.textContent = theme === "dark" ? "Light" : "Dark";
    toggle.title = `Switch to the ${toggle.textContent.toLowerCase()} theme`;
  };
  toggle.addEventListener("click", () => {
    const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    remember("theme", theme);
    apply(theme);
  });
  system.addEventListener("change", () => apply());
  apply();
}

/** For the canvas, which cannot read CSS itself. */
export function themeColour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}
