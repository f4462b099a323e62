/**
 * The ground's side of an update. The board holds all the state: each round asks for it and goes on from there,
 * so a fade, a reboot and a restarted command are all the same case.
 *
 * - It ends well only when the new build itself answers, and says that its trial is over.
 * - What the spare slot holds is built on only if its CRC-32 is that of the same start of the new program.
 */

import { createHash } from "node:crypto";
import { Answer, Request, Slot, Spare, Update } from "../../../shared/updates/wire.js";
import { crcOf } from "../../../shared/v8-platform.js";
import { overfillsSlots } from "../../build/project/slots.js";
import { textOf } from "../../messages/board-text.js";
import { planPieces } from "./delta.js";
import type { Reply, Steps, UpdateClient } from "./update-client.js";

const POLL_MS = 700;
/** The longest that a board delivers its backlog before it restarts. */
const DRAIN_MS = 30_000;
/** Each time that the slot proves spoilt, it is emptied and the upload starts over. */
const MAX_SPOILT = 3;
const MAX_ROUNDS_WITHOUT_GAIN = 10;

export interface BoardStatus {
  running: string;
  board: string;
  roomBytes: number;
  spare: { state: Spare; build: string; writtenBytes: number; crc: number };
}

export interface UpdateJob {
  buildId: string;
  /** One character a byte. */
  program: string;
  /** The program of a build, if it is known here. */
  programOf(buildId: string): string | undefined;
  /** Gives "app.ts:12" for a stack of the new build's. */
  locate(stack: string): string | undefined;
  trialSeconds: number;
  allowCompaction?: boolean;
  onStep(text: string): void;
  /** In bytes on the link. It starts again from 0 with each round. */
  onProgress(deliveredBytes: number, totalBytes: number): void;
}

/** Waits out a trial or a restart. */
export function* settledStatus(client: UpdateClient, onStep: (text: string) => void): Steps<BoardStatus> {
  let endMs: number | undefined;
  for (let told = false; ; yield* client.pause(POLL_MS)) {
    const { answer, running, more, text } = yield* client.ask(Request.Ask);
    if (answer === Answer.Status) {
      const [board, roomBytes, state, writtenBytes, crc] = more as [string, number, Spare, number, number];
      return { running, board, roomBytes, spare: { state, build: text, writtenBytes, crc } };
    }
    if (answer === Answer.OnTrial && !told) onStep(`Build ${running} is on trial`);
    told ||= answer === Answer.OnTrial;
    endMs ??= client.link.nowMs() + DRAIN_MS + client.linkTimeoutMs;
    if (client.link.nowMs() > endMs) {
      throw new Error(
        `the board does not end its ${told ? "trial" : "restart"}; cycle its power, and try again`,
      );
    }
  }
}

/** Returns the bytes that were sent. Throws, with the cause, unless the new build runs and is kept. */
export function* update(client: UpdateClient, job: UpdateJob, first: BoardStatus): Steps<number> {
  const usualTimeoutMs = client.linkTimeoutMs;
  let sentBytes = 0;
  let spoilt = 0;
  let mustClear = false;
  let isCommitted = false;
  let stalls = 0;
  let lastWrittenBytes = -1;
  for (
    let status = first;
    status.running !== job.buildId;
    status = yield* settledStatus(client, job.onStep)
  ) {
    const { running, spare, roomBytes } = status;
    if (isCommitted && spare.state === Spare.FailedTrial && spare.build === job.buildId) {
      throw new Error(
        `build ${job.buildId} failed its trial, and the board went back: ${yield* whyFailed(client, job)}`,
      );
    }
    if (job.program.length > roomBytes) throw new Error(overfillsSlots(job.program, roomBytes));
    stalls = spare.writtenBytes === lastWrittenBytes ? stalls + 1 : 0;
    lastWrittenBytes = spare.writtenBytes;
    if (stalls === MAX_ROUNDS_WITHOUT_GAIN)
      throw new Error("the update makes no headway; check the board's power");
    const isResumable =
      spare.state === Spare.Open && spare.crc === crcOf(job.program.slice(0, spare.writtenBytes));
    const start = isResumable && !mustClear ? spare.writtenBytes : undefined;
    client.beginRound();
    // A copy that went wrong may come from a wrong idea of the running program.
    const requests = requestsFor(client, job, start, spoilt === 0 ? job.programOf(running) : undefined);
    const totalBytes = requests.reduce((sum, request) => sum + request.length, 0);
    const resuming = start ? `, after the ${start} that the board has` : "";
    job.onStep(`Sending ${totalBytes} bytes for a program of ${job.program.length}${resuming}`);

    const round = yield* send(client, requests, (bytes) => job.onProgress(bytes, totalBytes));
    sentBytes += round.offeredBytes;
    isCommitted = round.offeredBytes === totalBytes;
    // A new app with the wrong UART is silent until its trial ends.
    client.linkTimeoutMs = usualTimeoutMs + (isCommitted ? job.trialSeconds * 1000 : 0);
    const fault = round.reply && faultIn(round.reply);
    if (round.reply?.answer === Answer.Restarting)
      job.onStep("The board delivers its telemetry, and restarts");
    mustClear = fault !== undefined;
    if (fault && ++spoilt === MAX_SPOILT)
      throw new Error(`${fault}, ${spoilt} times over; flash it by cable`);
  }
  return sentBytes;
}

/** Without `start`, the slot is emptied first. */
function requestsFor(client: UpdateClient, job: UpdateJob, start?: number, base?: string): Uint8Array[] {
  const { program } = job;
  return [
    ...(start === undefined ? [client.encode(Request.Clear, [job.allowCompaction ? 1 : 0])] : []),
    ...planPieces(program, start ?? 0, base).map(({ at, length, from }) =>
      from === undefined
        ? client.encode(Request.Data, [at], program.slice(at, at + length))
        : client.encode(Request.Copy, [at, from, length]),
    ),
    client.encode(Request.Commit, [program.length, job.trialSeconds], hashOf(program)),
  ];
}

function hashOf(program: string): string {
  let chain = "";
  for (let at = 0; at < program.length; at += Update.HashStepBytes) {
    const step = chain + program.slice(at, at + Update.HashStepBytes);
    chain = createHash("sha256").update(step, "latin1").digest().toString("latin1");
  }
  return chain;
}

/** Only the last request has a reply, unless one is refused, which ends the round. */
function* send(
  client: UpdateClient,
  requests: Uint8Array[],
  onDelivered: (bytes: number) => void,
): Steps<{ offeredBytes: number; reply?: Reply }> {
  let offeredBytes = 0;
  const tell = (): void => onDelivered(Math.max(0, offeredBytes - client.link.status().backlogBytes));
  for (const request of requests) {
    while (!client.reply && !client.offer(request)) {
      tell();
      yield* client.wait();
    }
    if (client.reply) return { offeredBytes, reply: client.reply };
    offeredBytes += request.length;
  }
  const reply = yield* client.awaitReply(tell);
  if (reply?.answer === Answer.Restarting) onDelivered(offeredBytes);
  return { offeredBytes, reply };
}

/** Throws for a refusal. Returns what spoilt the slot, if anything did. */
function faultIn({ answer, text }: Reply): string | undefined {
  switch (answer) {
    case Answer.Sticks:
      throw new Error("the aircraft refuses an update while sticks are flowing; stop them, and try again");
    case Answer.AppRefuses:
      throw new Error(`the aircraft's app refuses an update: ${textOf(text) || "it gives no reason"}`);
    case Answer.WrongBoard:
      throw new Error("the aircraft refuses a program that was built for another board; check --board");
    case Answer.NeedsCompaction:
      throw new Error(
        "to make room, this board must compact its Storage, and a power cut in those few seconds would leave it in need of a cable; make sure of its power, and give --allow-compaction",
      );
    case Answer.WrongHash:
      return "the program on the board had the wrong hash";
    case Answer.FlashFailed:
      return `the board could not write its flash (${textOf(text)})`;
  }
}

function* whyFailed(client: UpdateClient, job: UpdateJob): Steps<string> {
  let text = "";
  for (let piece = 0; piece < Slot.ReasonPieces && !text.endsWith("\xff"); piece++) {
    text += (yield* client.ask(Request.Reason, piece)).text;
  }
  const [reason, ...stack] = textOf(text.replace(/\xff+$/, "")).split("\n");
  if (!reason) return "the board restarted during the trial: an endless loop, a reboot or a power cut";
  const place = job.locate(stack.join("\n"));
  return place ? `${reason} at ${place}` : reason;
}
