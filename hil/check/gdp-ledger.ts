import { describePayload, type Finding, sameBytes } from "./violation.js";

/** Delivered messages are remembered this far back, to name a duplicate and to follow a resend. */
const HISTORY_MESSAGES = 32_768;

interface Entry {
  /** Counts the direction's accepted messages from 0. */
  number: number;
  payload: Uint8Array;
  /** The caller's own array, by which loss reports name a message. */
  original: Uint8Array;
  /** How often the sender had rebooted when it accepted this. */
  boot: number;
  /** Reported as possibly lost, or withdrawn: it may be skipped, and must not arrive from now on. */
  released: boolean;
  /** Another station has it, so the aircraft may have let it go. */
  elsewhere?: boolean;
}

/**
 * One direction of GDP, judged from what was accepted and what was delivered.
 *
 * A delivery must be the next message, with these exceptions. Released messages are skipped. What a
 * sender held when it rebooted may be skipped, if the receiver is told. A receiver that rebooted without
 * memory may start again at any earlier message. What another station got may be skipped. Payloads may repeat, so more than one position can fit
 * the deliveries so far; all that fit are followed.
 */
export class GdpLedger {
  /** Payload bytes that the sender's present boot has accepted and that have not arrived. */
  undeliveredBytes = 0;
  private entries: Entry[] = [];
  private acceptedCount = 0;
  /** Indexes into `entries` of what may come next, ascending. */
  private positions = [0];
  /** The furthest position that the receiver is known to have reached. */
  private reached = 0;
  private senderBoot = 0;
  /** The number of the first message after each of the sender's reboots. */
  private readonly bootStarts: number[] = [];
  /** The sender's boot of which this boot of the receiver last delivered a message. */
  private heardBoot: number | undefined;
  private toldOfEnd = false;
  private mayRepeat = false;

  constructor(private readonly name: string) {}

  accepted(payload: Uint8Array): void {
    const number = this.acceptedCount++;
    const copy = new Uint8Array(payload);
    this.entries.push({ number, payload: copy, original: payload, boot: this.senderBoot, released: false });
    this.undeliveredBytes += payload.length;
  }

  delivered(payload: Uint8Array): Finding | undefined {
    const matches = this.matching(this.starts(), payload);
    if (matches.length === 0) return this.diagnose(payload);
    const { boot } = this.entries[matches[0]];
    const finding = matches.every((at) => this.entries[at].boot === boot) ? this.hear(boot) : undefined;
    this.moveTo(matches.map((at) => at + 1));
    return finding;
  }

  /** Payloads may repeat, so each message still awaited that this could be is marked. */
  deliveredElsewhere(payload: Uint8Array): void {
    for (let at = this.positions[0]; at < this.entries.length; at++) {
      const entry = this.entries[at];
      if (entry.elsewhere || !sameBytes(entry.payload, payload)) continue;
      if (at >= this.reached) this.discharge(entry);
      entry.elsewhere = true;
    }
  }

  /** The sender gave these up: as possibly lost, or by withdrawing them. */
  released(messages: readonly Uint8Array[]): Finding | undefined {
    let from = this.entries.findLastIndex((entry) => entry.original === messages[0] && !entry.released);
    // Copies are told by content. The report starts with the oldest unacknowledged, at or before the next due.
    if (from < 0) from = this.findRun(messages);
    for (const message of messages) {
      const at = this.entries.findIndex((entry, index) => index >= from && this.isLive(entry, message));
      if (at < 0) {
        const what = `${this.name} GDP reported a loss of a message that it did not hold (${describePayload(message)})`;
        return { guarantee: "G6", message: what };
      }
      if (at >= this.reached) this.discharge(this.entries[at]);
      this.entries[at].released = true;
      from = at + 1;
    }
    return undefined;
  }

  streamEnded(): void {
    this.toldOfEnd = true;
  }

  senderRebooted(): void {
    this.senderBoot++;
    this.bootStarts.push(this.acceptedCount);
    this.undeliveredBytes = 0;
  }

  /** With `mayRepeat`, the sender will resend what was not acknowledged, and the receiver cannot tell. */
  receiverRebooted(mayRepeat: boolean, remembers: boolean): void {
    this.mayRepeat ||= mayRepeat;
    if (!remembers) this.heardBoot = undefined;
  }

  /** What the sender's present boot still owes. */
  owed(): Entry[] {
    return this.entries.slice(this.furthest()).filter((entry) => this.isOwed(entry));
  }

  carries(payload: Uint8Array): boolean {
    return this.entries.some((entry) => sameBytes(entry.payload, payload));
  }

  /** Judges what is still missing once the link has healed and drained. */
  finish(): Finding | undefined {
    const owed = this.owed();
    if (owed.length === 0) return this.untoldLoss(this.senderBoot);
    const message = `${this.describe(owed[0])} and ${owed.length - 1} after it never arrived on the healed link`;
    return { guarantee: "G2", message };
  }

  private furthest(): number {
    return Math.max(this.reached, this.positions[this.positions.length - 1]);
  }

  private isLive(entry: Entry, payload: Uint8Array): boolean {
    return !entry.released && sameBytes(entry.payload, payload);
  }

  private nextUnreleased(from: number): number {
    let at = from;
    while (this.entries[at]?.released) at++;
    return at;
  }

  /** Where the next delivery may be. */
  private starts(): number[] {
    const own = this.mayRepeat ? Array.from({ length: this.furthest() + 1 }, (_, at) => at) : this.positions;
    const starts = own.concat(this.laterBootStarts());
    if (!starts.some((at) => this.entries[at]?.elsewhere)) return starts;
    const all = new Set(starts);
    for (const at of all) if (this.entries[at]?.elsewhere) all.add(at + 1);
    return [...all];
  }

  private matching(starts: number[], payload: Uint8Array): number[] {
    const matches = starts
      .map((start) => this.nextUnreleased(start))
      .filter((at) => this.entries[at] && sameBytes(this.entries[at].payload, payload));
    return matches.length < 2 ? matches : [...new Set(matches)].sort((a, b) => a - b);
  }

  /** Where each boot of the sender that lies ahead has its first message. */
  private laterBootStarts(): number[] {
    const forgotten = this.acceptedCount - this.entries.length;
    return this.bootStarts.map((number) => number - forgotten).filter((at) => at > this.positions[0]);
  }

  private hear(boot: number): Finding | undefined {
    const finding = this.untoldLoss(boot);
    if (boot !== this.heardBoot) this.toldOfEnd = false;
    this.heardBoot = boot;
    return finding;
  }

  private findRun(messages: readonly Uint8Array[]): number {
    const fits = (from: number): boolean =>
      messages.every(
        (message, offset) => this.entries[from + offset] && this.isLive(this.entries[from + offset], message),
      );
    for (let from = this.nextUnreleased(this.furthest()); from >= 0; from--) if (fits(from)) return from;
    return 0;
  }

  /** The receiver has come to `boot`. Had it been hearing an earlier one that left messages behind? */
  private untoldLoss(boot: number): Finding | undefined {
    const { heardBoot } = this;
    if (heardBoot === undefined || heardBoot === boot || this.toldOfEnd) return undefined;
    const furthestHeard = this.positions.findLast((at) => this.entries[at - 1]?.boot <= heardBoot) ?? 0;
    const left = this.entries[this.nextUnreleased(Math.max(this.reached, furthestHeard))];
    if (left?.boot !== heardBoot || left.elsewhere) return undefined;
    const message = `${this.describe(left)} was lost in a reboot, and onLoss did not say so`;
    return { guarantee: "G6", message };
  }

  private isOwed(entry: Entry): boolean {
    return entry.boot === this.senderBoot && !entry.released && !entry.elsewhere;
  }

  private discharge(entry: Entry): void {
    if (this.isOwed(entry)) this.undeliveredBytes -= entry.payload.length;
  }

  private moveTo(positions: number[]): void {
    this.positions = positions;
    this.mayRepeat = false;
    while (this.reached < positions[0]) this.discharge(this.entries[this.reached++]);
    if (positions[0] < 2 * HISTORY_MESSAGES) return;
    this.entries = this.entries.slice(HISTORY_MESSAGES);
    this.positions = positions.map((at) => at - HISTORY_MESSAGES);
    this.reached -= HISTORY_MESSAGES;
  }

  /** Says what is wrong with a delivery that fits nowhere, and carries on from it so that one fault is told once. */
  private diagnose(payload: Uint8Array): Finding {
    const due = this.nextUnreleased(this.positions[0]);
    const ahead = this.entries.findIndex((entry, at) => at > due && this.isLive(entry, payload));
    if (ahead >= 0) {
      const message = `${this.describe(this.entries[ahead])} arrived in place of message ${this.entries[due].number}`;
      this.moveTo([ahead + 1]);
      return { guarantee: "G1", message };
    }
    const past = this.entries.findLast((entry) => sameBytes(entry.payload, payload));
    if (!past) {
      const message = `${this.name} GDP delivered a message that was never accepted (${describePayload(payload)})`;
      return { guarantee: "G1", message, unknown: payload };
    }
    if (past.released)
      return { guarantee: "G6", message: `${this.describe(past)} arrived after it was given up` };
    if (past.boot < (this.heardBoot ?? 0)) {
      return { guarantee: "G5", message: `${this.describe(past)} of an earlier session was taken for new` };
    }
    return { guarantee: "G1", message: `${this.describe(past)} arrived again, or behind a later one` };
  }

  private describe(entry: Entry): string {
    return `${this.name} GDP message ${entry.number} (${describePayload(entry.payload)})`;
  }
}
