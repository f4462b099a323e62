/** What an aircraft app imports, as "kiteline/firmware". */

export { SIK_AVOID_BYTES } from "../shared/link/avoid.js";
export { type Definitions, defineMessages, type ValuesOf } from "../shared/messages/definitions.js";
export type { LinkProblem, LossReport } from "../shared/types.js";
export { startApp } from "./app/app.js";
export type { LogLevel } from "./app/log.js";
export type { App, AppOptions, CommandResult } from "./app/types.js";
export { type Auth, authenticate } from "./auth.js";
export { type BoardConfig, board, openSecondUart } from "./board.js";
export type { EspruinoSerial } from "./espruino.js";
export { type OfferedFiles, offerFiles } from "./files/offer.js";
export { type BoardLink, type BoardStatus, type LinkOptions, openLink } from "./link.js";
export type { SecondRadio } from "./second-radio.js";
export { flashSpool, type SpoolOptions } from "./spool/spool.js";
