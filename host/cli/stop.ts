export { type Stop, watchForStop } from "../signals.js";
