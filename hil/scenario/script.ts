/** What a scenario sends to an app by name, and the samples that it expects. Its names are not checked yet. */
import type { Parsed } from "./document.js";
import { showDuration } from "./quantities.js";
import type { Refuse, Script } from "./scenario.js";
import type { WrittenScenario } from "./schema.js";

/** As the console sends its sticks. */
const DEFAULT_CONTROLS_PER_SECOND = 25;
/** What each kind of item under `send` may have, besides its name and `at`. */
const KEYS = {
  control: ["values", "for", "rate"],
  command: ["values", "confirm", "outcome", "by", "reply"],
  parameter: ["value", "outcome", "by"],
} as const;
const KINDS = Object.keys(KEYS) as (keyof typeof KEYS)[];

export function scriptOf({ value, errorAt }: Parsed<WrittenScenario>): Script {
  const script: Script = { controls: [], commands: [], samples: [] };
  const requireOrder = (refuse: Refuse, key: string, fromMs: number, toMs: number): void => {
    if (toMs <= fromMs)
      throw refuse([key], `this is a time of the run; write one after ${showDuration(fromMs)}`);
  };
  const isOver = `the run is over by then; write a time under ${showDuration(value.duration)}`;

  value.send.forEach((written, index) => {
    const refuse: Refuse = (keys, message) => errorAt(["send", index, ...keys], message);
    const [kind, other] = KINDS.filter((each) => written[each] !== undefined);
    if (!kind) throw refuse([], 'nothing is sent here; name a "control", a "command" or a "parameter"');
    if (other) throw refuse([other], `this item has a ${kind} already; give each its own "-"`);
    const allowed: string[] = [kind, "at", ...KEYS[kind]];
    const stray = Object.entries(written).find(
      ([key, given]) => given !== undefined && !allowed.includes(key),
    );
    if (stray) throw refuse([stray[0]], `a ${kind} has no such key; its keys are ${allowed.join(", ")}`);
    const { at: fromMs = 0, by: byMs = Infinity, confirm = false, reply = {} } = written;
    if (fromMs >= value.duration) throw refuse(["at"], isOver);
    requireOrder(refuse, "by", fromMs, byMs);
    const name = written[kind] as string;
    const values = kind === "parameter" ? { [name]: written.value } : (written.values ?? {});
    if (kind === "control") {
      const toMs = Math.min(fromMs + (written.for ?? Infinity), value.duration);
      const perSecond = written.rate ?? DEFAULT_CONTROLS_PER_SECOND;
      script.controls.push({ name, fromMs, values, refuse, toMs, perSecond });
    } else {
      const outcomes = written.outcome?.length ? written.outcome : ["done" as const];
      script.commands.push({ kind, name, fromMs, values, refuse, confirm, outcomes, byMs, reply });
    }
  });

  value.expect.samples.forEach(({ message: name, values = {}, from: fromMs = 0, by, until }, index) => {
    const refuse: Refuse = (keys, message) => errorAt(["expect", "samples", index, ...keys], message);
    if (by !== undefined && until !== undefined)
      throw refuse(["until"], 'keep "by" if one sample is enough, or "until" if all must fit');
    if (fromMs >= value.duration) throw refuse(["from"], isOver);
    const [key, toMs] = [until === undefined ? "by" : "until", by ?? until ?? value.duration];
    if (toMs > value.duration) throw refuse([key], isOver.replace("under", "up to"));
    requireOrder(refuse, key, fromMs, toMs);
    script.samples.push({ name, fromMs, values, refuse, toMs, always: until !== undefined });
  });

  for (const items of [script.controls, script.commands]) items.sort((a, b) => a.fromMs - b.fromMs);
  return script;
}
