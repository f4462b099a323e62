/** Reads the status of an aircraft of wire version 1: always long, and with its fields in another order. */

import { StatusFlag, Word } from "./control.js";
import { type Status, statusOf } from "./status.js";
import { FrameType } from "./wire.js";

const FIELDS = 13;

export function readStatusV1(words: Uint16Array, size: number): Status | undefined {
  const fields = [...words.subarray(Word.FirstField, Word.Head + size / 2)];
  if ((words[Word.Head] & 0xff) !== FrameType.Status || fields.length < FIELDS) return undefined;
  const [
    echo,
    written,
    sent,
    ,
    backlogLow,
    backlogHigh,
    late,
    report,
    accepted,
    rejected,
    frames,
    overflows,
    acknowledged,
    ...blocks
  ] = fields;
  const flags = (words[Word.Head] >> 8) & (StatusFlag.Waiting | StatusFlag.Deaf);
  const held = late < 0xffff ? Math.max(0, ((echo - report - late) << 16) >> 16) : 0;
  const brief = [written, sent, acknowledged, report, held, accepted, rejected];
  const status = statusOf(flags | StatusFlag.Long, [
    ...brief,
    late,
    backlogLow,
    backlogHigh,
    frames,
    overflows,
    ...blocks,
  ]);
  // Before the first report only the echo itself holds.
  return status && { ...status, echo };
}
