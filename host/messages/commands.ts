/**
 * Follows each command to its one outcome.
 *
 * - A command goes to the link once, with a deadline on the aircraft's clock, and is never resent.
 * - It does not outlive its session, so no other boot sees its deadline.
 * - An outcome counts only if it bears the token of an open command. Tokens start at random in each run.
 */

import { randomInt } from "node:crypto";
import type { Endpoint } from "../../shared/endpoint.js";
import { Bulletin, Offset, OutcomeCode, Size, Tag } from "../../shared/messages/wire.js";
import type { AircraftClock, LinkTiming } from "../../shared/types.js";
import { textOf } from "./board-text.js";
import { viewOf } from "./codec.js";
import type { Outcome } from "./events.js";
import { MAX_EXPIRY_MS } from "./parse.js";

export const MAX_OPEN_COMMANDS = 64;
/** How long after its expiry a command that left the ground waits for word of what became of it, at the least. */
export const OUTCOME_TIMEOUT_MS = 60_000;
const TOKENS = 2 ** 32;
/** By `OutcomeCode`. */
const OUTCOMES: readonly Outcome[] = ["done", "refused", "expired", "unknown", "done"];

/** A command that has no expiry of its own outlasts this many tries. */
const EXPIRY_TRIES = 3;

/** `leastMs` is the expiry on a quick link. Whole seconds are added, so that it is steady. */
export function expiryOn(timing: LinkTiming, messageBytes: number, leastMs: number): number {
  const triesMs = EXPIRY_TRIES * timing.upMs(Size.CommandEnvelope + messageBytes);
  return Math.min(MAX_EXPIRY_MS, leastMs + 1000 * Math.floor(triesMs / 1000));
}

export type Uplink = Pick<Endpoint, "sendGdp" | "withdrawGdp">;

export type Settle = (
  outcome: Outcome,
  reason: string | undefined,
  nowMs: number,
  reply?: Uint8Array,
) => void;

interface OpenCommand {
  message: Uint8Array;
  expiresMs: number;
  settle: Settle;
  sent?: { payload: Uint8Array; slot: number; token: number; atMs: number };
}

export class CommandTracker {
  /** In the order given, which is the order in which they run. */
  readonly #open = new Set<OpenCommand>();
  #nextToken: number | undefined;

  constructor(
    private readonly uplink: Uplink,
    private readonly random = (): number => randomInt(TOKENS) / TOKENS,
  ) {}

  get isFull(): boolean {
    return this.#open.size >= MAX_OPEN_COMMANDS;
  }

  add(message: Uint8Array, expiresMs: number, settle: Settle): void {
    this.#open.add({ message, expiresMs, settle });
  }

  /** Hands waiting commands to the link, while the aircraft has slots to remember their outcomes in. */
  dispatch(clock: AircraftClock, nowMs: number): void {
    const slots = new Set(Array.from({ length: Bulletin.CommandSlots }, (_, slot) => slot));
    for (const { sent } of this.#open) if (sent) slots.delete(sent.slot);

    for (const command of this.#open) {
      if (command.sent || nowMs >= command.expiresMs) continue;
      const [slot] = slots;
      if (slot === undefined) return;
      this.#nextToken ??= Math.floor(this.random() * TOKENS);
      const token = this.#nextToken++ >>> 0;
      const deadlineMs = clock.earliestMs + (command.expiresMs - nowMs) * (clock.leastRate ?? 0.84);
      const payload = new Uint8Array(Size.CommandEnvelope + command.message.length);
      payload.set([Tag.Command, slot]);
      viewOf(payload).setUint32(Offset.Token, token, true);
      viewOf(payload).setUint32(Offset.Deadline, Math.floor(deadlineMs), true);
      payload.set(command.message, Size.CommandEnvelope);
      if (!this.uplink.sendGdp(payload, nowMs)) return;
      command.sent = { payload, slot, token, atMs: nowMs };
      slots.delete(slot);
    }
  }

  expire(timing: LinkTiming, nowMs: number): void {
    const timeoutMs = Math.max(OUTCOME_TIMEOUT_MS, 2 * EXPIRY_TRIES * timing.answerMs(0, 0));
    for (const command of this.#open) {
      if (nowMs < command.expiresMs) continue;
      const unsent = this.#takeBack(command);
      if (!unsent && nowMs < command.expiresMs + timeoutMs) continue;
      this.#open.delete(command);
      if (unsent) command.settle("expired", "it could not be sent in time", nowMs);
      else command.settle("unknown", "the aircraft did not answer; it can no longer run", nowMs);
    }
  }

  /** The slots of commands sent before `sentBeforeMs` whose outcomes have not come. */
  unanswered(sentBeforeMs: number): number[] {
    return [...this.#open].flatMap(({ sent }) => (sent && sent.atMs <= sentBeforeMs ? [sent.slot] : []));
  }

  /** Takes an outcome from the aircraft. One that matches no open command is a repeat. */
  answer(payload: Uint8Array, nowMs: number): void {
    const outcome = OUTCOMES[payload[Offset.OutcomeCode]];
    if (!outcome) return;
    const token = viewOf(payload).getUint32(Offset.Token, true);
    const command = [...this.#open].find(({ sent }) => sent?.token === token);
    if (!command) return;
    const rest = payload.subarray(Size.OutcomeHeader);
    this.#open.delete(command);
    if (payload[Offset.OutcomeCode] === OutcomeCode.Replied) command.settle(outcome, undefined, nowMs, rest);
    else command.settle(outcome, textOf(rest) || undefined, nowMs);
  }

  /** Settles every open command. `cause` reads like "the aircraft restarted". */
  abandon(cause: string, nowMs: number): void {
    // All leave the link before any callback runs, which may give new commands.
    const commands = [...this.#open].map((command) => ({ command, unsent: this.#takeBack(command) }));
    this.#open.clear();
    for (const { command, unsent } of commands) {
      if (unsent) command.settle("refused", `${cause} before it was sent`, nowMs);
      else command.settle("unknown", `${cause} before its outcome came`, nowMs);
    }
  }

  /** True if no byte of the command has left, nor will. */
  #takeBack(command: OpenCommand): boolean {
    return !command.sent || this.uplink.withdrawGdp(command.sent.payload);
  }
}
