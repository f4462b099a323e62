/** What an aircraft app imports, as "kiteline/firmware". */

export { SIK_AVOID_BYTES } from "../shared/link/avoid.js";
export { type Definitions, defineMessages, type ValuesOf } from "../shared/messages/definitions.js";
export type { LinkProblem, LossReport } from "../shared/types.js";
export { type App, type AppOptions, type CommandResult, startApp } from "./app/app.js";
export { type Auth, authenticate } from "./auth.js";
export { type BoardConfig, board } from "./board.js";
export type { EspruinoSerial } from "./espruino.js";
export { type BoardLink, type BoardStatus, type LinkOptions, openLink } from "./link.js";
export { flashSpool, type SpoolOptions } from "./spool/spool.js";
