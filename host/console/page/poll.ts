import { request } from "./connection.js";

/** Keeps one answer of the server's fresh: one request at a time, and none while nothing has changed. */
export class Poll<Answer> {
  private answered: string | undefined;
  private dueMs = 0;
  private isBusy = false;
  private round = 0;

  constructor(
    public spacingMs: number,
    private readonly show: (answer: Answer) => void,
  ) {}

  /** Call it with every state. `version` is anything whose change may change the answer. */
  ask(path: string, version?: unknown): void {
    const question = `${path} ${version}`;
    if (this.isBusy || question === this.answered || performance.now() < this.dueMs || document.hidden)
      return;
    this.isBusy = true;
    const { round } = this;
    this.dueMs = performance.now() + this.spacingMs;
    request<Answer>(path)
      .finally(() => {
        this.isBusy = false;
      })
      .then(
        (answer) => {
          if (round !== this.round) return;
          this.answered = question;
          this.show(answer);
        },
        // The header says when the station is gone, and the next state brings another try.
        () => {},
      );
  }

  /** The next `ask` goes out at once, and an answer that is on its way is dropped. */
  hurry(): void {
    this.round++;
    this.answered = undefined;
    this.dueMs = 0;
  }
}
