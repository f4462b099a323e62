/** A policy for Paliwoda and Sanders' processes: all that can meet do so at once, and `lm` waits for the line. */
import { type Output, type Process, readersOf, type Value } from "../papers/paliwoda-sanders/csp.js";
import type { Protocol, Route } from "../papers/paliwoda-sanders/protocols.js";
import type { Policy } from "./paper-ends.js";

type Offer = Output & { writer: number; next: unknown };

function isTransmission({ channel }: Output): boolean {
  return channel.endsWith("lm");
}

/** The processes at one end of the media. */
class Side {
  private readonly states: unknown[];
  private readonly readers: Map<string, number>;

  constructor(private readonly processes: readonly Process[]) {
    this.states = processes.map((process) => process.initial);
    this.readers = readersOf(processes);
  }

  offers(): Offer[] {
    return this.processes.flatMap((process, writer) =>
      process
        .outputs(this.states[writer])
        .map(({ channel, value, next }) => ({ channel, value, next, writer })),
    );
  }

  /** Returns whether the channel's reader took the value. */
  give(channel: string, value: Value): boolean {
    const reader = this.readers.get(channel) as number;
    const next = this.processes[reader].input(this.states[reader], channel, value);
    if (next !== undefined) this.states[reader] = next;
    return next !== undefined;
  }

  /** Takes `first`, then every offer that is not a transmission. Returns what left this side. */
  settle(first?: Offer): Output[] {
    const left: Output[] = [];
    const take = (offer: Offer): boolean => {
      if (!this.readers.has(offer.channel)) left.push(offer);
      else if (!this.give(offer.channel, offer.value)) return false;
      this.states[offer.writer] = offer.next;
      return true;
    };
    if (first) take(first);
    while (this.offers().some((offer) => !isTransmission(offer) && take(offer)));
    return left;
  }
}

function laneOf(routes: readonly Route[], { channel }: Output): number {
  return routes.findIndex(([from]) => from === channel);
}

/** A header's `number` is the lane, and its `extra` the bit. */
export function cspPolicy({ sending, receiving, M1, M2 }: Protocol): Policy {
  const [sender, receiver] = [new Side(sending), new Side(receiving)];
  let taken = 0;
  return {
    next({ offered, isDue }) {
      while (taken < offered && sender.give("in", [taken])) {
        taken++;
        sender.settle();
      }
      const due = sender.offers().filter((offer) => isTransmission(offer) && isDue(offer.value[0]));
      for (const offer of due.sort((a, b) => a.value[0] - b.value[0])) {
        // Nothing leaves if the governor holds the message back.
        const [sent] = sender.settle(offer);
        if (sent) return { number: laneOf(M1, sent), extra: sent.value[1], message: sent.value[0] };
      }
      return undefined;
    },
    onAck({ number, extra }) {
      sender.give(M2[number][1], [extra]);
      sender.settle();
    },
    // Once settled, all that is still on offer is the messages not yet acknowledged.
    acknowledged: () => Math.min(taken, ...sender.offers().map((offer) => offer.value[0])),
    onData({ number, extra, message }) {
      receiver.give(M1[number][1], [message, extra]);
      const left = receiver.settle();
      return {
        delivered: left.filter(({ channel }) => channel === "out").map(({ value }) => value[0]),
        acks: left
          .filter(({ channel }) => channel !== "out")
          .map((ack) => ({ number: laneOf(M2, ack), extra: ack.value[0] })),
      };
    },
  };
}
