/**
 * What the aircraft says about its messages: definitions, outcomes and faults. They go by WDP, so no
 * backlog delays or refuses them, and the ground asks again for any that it misses.
 */

import { Bulletin, Limit, Size, Tag } from "../../shared/messages/wire.js";
import { board } from "../board.js";
import type { EspruinoUtilities } from "../espruino.js";
import type { BoardLink } from "../link.js";

declare const E: EspruinoUtilities;
declare const KITELINE_PRESENT: boolean;

const MAX_WANTED = 80;

export interface Bulletins {
  /** By key: the outcomes of this session, and the last fault. */
  kept_: unknown[];
  /** A piece of the definitions, with its header. */
  piece_(index: number): string;
  /** Sends the bulletin of a key, ahead of those that the ground has asked for. */
  post_(key: number): void;
  /** The ground's list of the keys that it lacks. */
  request_(keys: string): void;
  /** Makes the bulletin of `Bulletin.AheadKey`, just as it can leave. */
  present_?: () => string | undefined;
}

export function createBulletins(link: BoardLink, id: string, text: string): Bulletins {
  /** Keys: the first so many were posted, and the rest asked for. */
  let wanted = "";
  let posted = 0;
  let isPacing = false;
  let wasPresent = false;

  /** One at a time, as an unsent WDP message is replaced by the next. */
  function sendNext(): void {
    isPacing = !!wanted;
    if (!isPacing) return;
    setTimeout(sendNext, Bulletin.SpacingMs);
    const key = wanted.charCodeAt(0);
    // An outcome waits for no present.
    if (
      link.wdpWaiting(Bulletin.Channel) &&
      !(KITELINE_PRESENT && wasPresent && key < Bulletin.FirstPieceKey)
    )
      return;
    wanted = wanted.substr(1, MAX_WANTED);
    if (posted) posted--;
    const bulletin =
      KITELINE_PRESENT && (wasPresent = key === Bulletin.AheadKey)
        ? (bulletins.present_ as () => string)()
        : key < Bulletin.FirstPieceKey
          ? bulletins.kept_[key]
          : bulletins.piece_(key < Bulletin.GreetingPiece ? key - Bulletin.FirstPieceKey : key);
    if (typeof bulletin === "string")
      link.sendWdp(Bulletin.Channel, bulletin.substr(0, Limit.WdpPayloadBytes));
  }

  const bulletins: Bulletins = {
    kept_: [],
    piece_: (index) =>
      E.toString(Tag.Piece, id, text.length, text.length >> 8, index) +
      (index < Bulletin.GreetingPiece ? text.substr(index * Size.Piece, Size.Piece) : board.buildId),
    post_(key) {
      const keys = wanted.substr(0, posted);
      if (keys.indexOf(String.fromCharCode(key)) >= 0) return;
      wanted = keys + String.fromCharCode(key) + wanted.substr(posted++);
      if (!isPacing) sendNext();
    },
    request_(keys) {
      wanted = wanted.substr(0, posted) + keys;
      if (!isPacing) sendNext();
    },
  };
  return bulletins;
}
