/**
 * What the aircraft says about its messages: definitions, outcomes and faults. They go by WDP, so no
 * backlog delays or refuses them, and the ground asks again for any that it misses.
 */

import { Limit, Notice, Size, Tag } from "../../shared/messages/wire.js";

const GREETING_MS = 500;
const MAX_WANTED = 80;

export interface Notices {
  /** A piece of the definitions, with its header. */
  piece_(index: number): string;
  /** Keeps a notice under its key, and sends it. */
  post_(key: number, notice: string): void;
  /** The ground's list of the keys that it lacks. */
  request_(keys: string): void;
  beginSession_(): void;
}

export function createNotices(text: string, id: string, send: (notice: string) => void): Notices {
  const chr = String.fromCharCode;
  let kept: string[] = [];
  let wanted = "";
  let isHeard = true;
  let isPacing = false;

  function piece(index: number): string {
    const header = chr(Tag.Piece) + id + chr(text.length & 0xff, text.length >> 8, index);
    return header + text.substr(index * Size.Piece, Size.Piece);
  }

  /** Spaced out, as an unsent WDP message is replaced by the next. */
  function sendNext(): void {
    isPacing = !!wanted;
    if (!isPacing) return;
    const key = wanted.charCodeAt(0);
    wanted = wanted.substr(1, MAX_WANTED);
    const notice = key < Notice.FirstPieceKey ? kept[key] : piece(key - Notice.FirstPieceKey);
    if (notice) send(notice.substr(0, Limit.WdpPayloadBytes));
    setTimeout(sendNext, Notice.SpacingMs);
  }

  function want(keys: string): void {
    wanted = keys;
    if (!isPacing) sendNext();
  }

  function greet(): void {
    if (!isHeard) send(piece(Notice.GreetingPiece));
  }

  setInterval(greet, GREETING_MS);
  return {
    piece_: piece,
    post_(key, notice) {
      kept[key] = notice;
      want(wanted + chr(key));
    },
    request_(keys) {
      isHeard = true;
      want(keys);
    },
    beginSession_() {
      kept = [];
      wanted = "";
      isHeard = false;
      greet();
    },
  };
}
