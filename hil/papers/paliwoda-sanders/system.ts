/** A protocol of Paliwoda and Sanders (1988) in parallel with its media, judged as a buffer from `in` to `out`. */
import type { Machine, Step, TraceEvent } from "../../explorer/machine.js";
import { isPrefixOfInput } from "../sequence.js";
import { type Output, type Process, readersOf } from "./csp.js";
import type { Protocol, Route } from "./protocols.js";

export interface BufferBounds {
  messages: number;
  /** The n of the n-place buffer that the protocol should be. */
  places: number;
  /** The most messages in each medium. Media keep order, as the paper assumes. */
  medium: number;
  lossy: boolean;
  /** All lanes share one medium each way, as on a serial line. In the paper each has its own. */
  sharedMedia?: boolean;
}

interface State {
  processes: readonly unknown[];
  /** How many messages have gone in. */
  in: number;
  out: readonly number[];
}

function medium(routes: readonly Route[], bounds: BufferBounds): Process<readonly Output[]> {
  const exits = new Map(routes);
  return {
    name: "medium",
    initial: [],
    reads: [...exits.keys()],
    input(held, channel, value) {
      if (held.length < bounds.medium) return [...held, { channel: exits.get(channel) as string, value }];
      // A lossy medium that is full loses the message. Refusing it would add deadlocks that only the bound causes.
      return bounds.lossy ? held : undefined;
    },
    outputs: (held) => (held.length > 0 ? [{ ...held[0], next: held.slice(1) }] : []),
    losses: (held) =>
      bounds.lossy ? held.map((message, i) => ({ ...message, next: held.toSpliced(i, 1) })) : [],
  };
}

export function bufferOf(protocol: Protocol, bounds: BufferBounds): Machine<State> {
  const media = [protocol.M1, protocol.M2].flatMap((routes) =>
    bounds.sharedMedia ? [medium(routes, bounds)] : routes.map((route) => medium([route], bounds)),
  );
  const all: Process[] = [...protocol.sending, ...protocol.receiving, ...media];
  const readers = readersOf(all);
  const sideOf = (i: number): TraceEvent["at"] =>
    i < protocol.sending.length ? "left" : i < all.length - media.length ? "right" : "ether";

  function tell(writer: number, reader: number | undefined, { channel, value }: Output): TraceEvent {
    const message = `${channel} ${value.join(".")}`;
    if (reader !== undefined && sideOf(writer) === "ether") {
      return { at: sideOf(reader), action: `${all[reader].name} reads`, takes: message };
    }
    if (reader !== undefined && sideOf(reader) === "ether") {
      return { at: sideOf(writer), action: `${all[writer].name} writes`, sends: message };
    }
    return { at: sideOf(writer), action: `${all[writer].name}: ${channel}!${value.join(".")}` };
  }

  function steps(s: State): Step<State>[] {
    const found: Step<State>[] = [];
    const entry = readers.get("in") as number;
    const fed = s.in < bounds.messages ? all[entry].input(s.processes[entry], "in", [s.in]) : undefined;
    if (fed !== undefined) {
      found.push({
        next: { processes: s.processes.with(entry, fed), in: s.in + 1, out: s.out },
        tell: () => ({ at: "left", action: `${all[entry].name}: in?${s.in}` }),
      });
    }
    all.forEach((process, writer) => {
      for (const output of process.outputs(s.processes[writer])) {
        const reader = readers.get(output.channel);
        const processes = s.processes.with(writer, output.next);
        if (reader !== undefined) {
          processes[reader] = all[reader].input(processes[reader], output.channel, output.value);
          if (processes[reader] === undefined) continue;
        }
        const out = reader === undefined ? [...s.out, output.value[0]] : s.out;
        found.push({ next: { processes, in: s.in, out }, tell: () => tell(writer, reader, output) });
      }
      for (const { channel, value, next } of process.losses?.(s.processes[writer]) ?? []) {
        found.push({
          next: { ...s, processes: s.processes.with(writer, next) },
          fault: true,
          tell: () => ({ at: "ether", action: `lose ${channel} ${value.join(".")}` }),
        });
      }
    });
    return found;
  }

  return {
    parties: ["sender", "receiver"],
    initial: [{ processes: all.map((process) => process.initial), in: 0, out: [] }],
    steps,
    invariants: { buffer: (s) => isPrefixOfInput(s.out) && s.in - s.out.length <= bounds.places },
    finished: (s) => s.out.length === bounds.messages,
    witnesses: { "every place full": (s) => s.in - s.out.length === bounds.places },
    summarize: (s) => `${s.in} messages in, out = [${s.out}]`,
  };
}
