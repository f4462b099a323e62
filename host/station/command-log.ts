/** Numbers commands across restarts, and sees that each has one command entry and one outcome entry. */

import type { Values } from "../../shared/messages/catalog.js";
import type { Entry, Memory, OutcomeEntry } from "../entries/entry.js";
import type { CommandOutcome } from "../messages/events.js";
import { valuesToJson } from "../messages/json.js";

export interface SentCommand {
  commandId: number;
  /** Always resolves, with the command's one outcome. */
  outcome: Promise<OutcomeEntry>;
}

export class CommandLog {
  /** By the message layer's id, which counts from 1 in every run. */
  private readonly open = new Map<number, { requestId?: string; resolve(outcome: OutcomeEntry): void }>();

  constructor(
    private readonly memory: Pick<Memory, "lastCommandId" | "openCommands">,
    private readonly nowMs: () => number,
    private readonly add: (entry: Entry) => void,
  ) {}

  /** Gives the commands that the last run left open their outcome. */
  settleEarlier(): void {
    const reason = "the ground station stopped before its outcome came";
    for (const command of this.memory.openCommands) {
      this.add({ kind: "outcome", timeMs: this.nowMs(), ...command, outcome: "unknown", reason });
    }
  }

  begin(id: number, name: string, values: Values, requestId?: string): SentCommand {
    const commandId = this.memory.lastCommandId + id;
    const outcome = new Promise<OutcomeEntry>((resolve) => this.open.set(id, { requestId, resolve }));
    this.add({
      kind: "command",
      timeMs: this.nowMs(),
      commandId,
      name,
      values: valuesToJson(values),
      requestId,
    });
    return { commandId, outcome };
  }

  settle({ id, name, outcome, reason, elapsedMs, reply }: CommandOutcome): void {
    const open = this.open.get(id);
    this.open.delete(id);
    const entry: OutcomeEntry = {
      ...{ kind: "outcome", timeMs: this.nowMs(), commandId: this.memory.lastCommandId + id },
      ...{ name, outcome, reason, elapsedMs: Math.round(elapsedMs) },
      reply: reply && valuesToJson(reply),
      requestId: open?.requestId,
    };
    this.add(entry);
    open?.resolve(entry);
  }
}
