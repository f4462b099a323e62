import { request } from "./connection.js";

/** Keeps one answer of the server's fresh: one request at a time, and none while nothing has changed. */
export class Poll {
  /** No request goes out before this. */
  dueMs = 0;
  private answered: string | undefined;
  private isBusy = false;
  private round = 0;

  get isDue(): boolean {
    return !this.isBusy && performance.now() >= this.dueMs && !document.hidden;
  }

  /** Call it with every state. `version` is anything whose change may change the answer. */
  async ask<Answer>(path: string, version: unknown, spacingMs: number, show: (answer: Answer) => void) {
    const question = `${path} ${version}`;
    if (!this.isDue || question === this.answered) return;
    const { round } = this;
    this.isBusy = true;
    this.dueMs = performance.now() + spacingMs;
    // The header says when the station is gone, and the next state brings another try.
    const answer = await request<Answer>(path).catch(() => undefined);
    this.isBusy = false;
    if (answer === undefined || round !== this.round) return;
    this.answered = question;
    show(answer);
  }

  /** The next `ask` goes out at once, and an answer that is on its way is dropped. */
  hurry(): void {
    this.round++;
    this.answered = undefined;
    this.dueMs = 0;
  }
}
