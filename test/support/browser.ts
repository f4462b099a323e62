export * from "../../hil/browser.js";
