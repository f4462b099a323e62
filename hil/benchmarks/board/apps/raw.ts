/** A load for `kiteline bench-board`: the bare link, under an app that itself costs next to nothing. */

import { board, flashSpool, openLink } from "../../../../firmware/index.js";
import { expose, mark } from "./probe.js";

declare const LOAD_MESSAGES: string[];
/** Offers all four messages at each turn, instead of the first. */
declare const LOAD_BURST: boolean;
declare const LOAD_SPOOL: boolean;
declare const LOAD_INTERVAL_MS: number;

const first = LOAD_MESSAGES[0];
const second = LOAD_MESSAGES[1];
const third = LOAD_MESSAGES[2];
const fourth = LOAD_MESSAGES[3];

expose(() => {
  const spool = LOAD_SPOOL ? flashSpool() : undefined;
  const send = openLink(board.serial, { baud: board.baud, auth: board.auth, spool, onWdp: mark }).sendGdp;
  return setInterval(
    LOAD_BURST ? () => send(first) && send(second) && send(third) && send(fourth) : () => send(first),
    LOAD_INTERVAL_MS,
  );
});
