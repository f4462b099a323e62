/** What a scenario sends to an app by name, and the samples that it expects. Its names are not checked yet. */
import type { Outcome } from "../../host/messages/events.js";
import type { Parsed } from "./document.js";
import { type Refuse, within } from "./fields.js";
import { showDuration } from "./quantities.js";
import { tooLate, type WrittenScenario } from "./schema.js";

/** As the console sends its sticks. */
const DEFAULT_CONTROLS_PER_SECOND = 25;
/** What each kind of item under `send` may have, besides its name and `at`. */
const KEYS = {
  control: ["values", "for", "rate"],
  command: ["values", "confirm", "outcome", "by", "reply"],
  parameter: ["value", "outcome", "by"],
} as const;
const KINDS = Object.keys(KEYS) as (keyof typeof KEYS)[];

export interface Item {
  name: string;
  fromMs: number;
  /** As written, by field. */
  values: Record<string, unknown>;
  refuse: Refuse;
}

export interface WrittenControl extends Item {
  toMs: number;
  perSecond: number;
}

/** A parameter's one value is under its own name. */
export interface WrittenCommand extends Item {
  kind: "command" | "parameter";
  confirm: boolean;
  outcomes: Outcome[];
  /** Infinite unless it is given. */
  byMs: number;
  reply: Record<string, unknown>;
}

export interface WrittenSample extends Item {
  toMs: number;
  /** Every sample of that time must fit, and not only one. */
  always: boolean;
}

/** What is sent to an app by name, and expected of it. Controls and commands are in order of their start. */
export interface Script {
  controls: WrittenControl[];
  commands: WrittenCommand[];
  samples: WrittenSample[];
}

export function scriptOf(parsed: Parsed<WrittenScenario>): Script {
  const { send, expect, duration } = parsed.value;
  const script: Script = { controls: [], commands: [], samples: [] };
  const requireOrder = (refuse: Refuse, key: string, fromMs: number, toMs: number): void => {
    if (toMs <= fromMs)
      throw refuse([key], `this is a time of the run; write one after ${showDuration(fromMs)}`);
  };

  send.forEach((written, index) => {
    const refuse = within(parsed.refuse, "send", index);
    const [kind, other] = KINDS.filter((each) => written[each] !== undefined);
    if (!kind) throw refuse([], 'nothing is sent here; name a "control", a "command" or a "parameter"');
    if (other) throw refuse([other], `this item has a ${kind} already; give each its own "-"`);
    const allowed: string[] = [kind, "at", ...KEYS[kind]];
    const stray = Object.keys(written).find((key) => !allowed.includes(key));
    if (stray) throw refuse([stray], `a ${kind} has no such key; its keys are ${allowed.join(", ")}`);
    const { at: fromMs, by: byMs = Infinity, confirm = false, reply = {} } = written;
    if (fromMs >= duration) throw refuse(["at"], tooLate(duration));
    requireOrder(refuse, "by", fromMs, byMs);
    const name = written[kind] as string;
    const values = kind === "parameter" ? { [name]: written.value } : (written.values ?? {});
    if (kind === "control") {
      const toMs = Math.min(fromMs + (written.for ?? Infinity), duration);
      const perSecond = written.rate ?? DEFAULT_CONTROLS_PER_SECOND;
      script.controls.push({ name, fromMs, values, refuse, toMs, perSecond });
    } else {
      const outcomes = written.outcome?.length ? written.outcome : ["done" as const];
      script.commands.push({ kind, name, fromMs, values, refuse, confirm, outcomes, byMs, reply });
    }
  });

  expect.samples.forEach(({ message: name, values, from: fromMs, by, until }, index) => {
    const refuse = within(parsed.refuse, "expect", "samples", index);
    if (by !== undefined && until !== undefined)
      throw refuse(["until"], 'keep "by" if one sample is enough, or "until" if all must fit');
    if (fromMs >= duration) throw refuse(["from"], tooLate(duration));
    const [key, toMs] = [until === undefined ? "by" : "until", by ?? until ?? duration];
    if (toMs > duration) throw refuse([key], tooLate(duration, "up to"));
    requireOrder(refuse, key, fromMs, toMs);
    script.samples.push({ name, fromMs, values, refuse, toMs, always: until !== undefined });
  });

  for (const items of [script.controls, script.commands]) items.sort((a, b) => a.fromMs - b.fromMs);
  return script;
}
