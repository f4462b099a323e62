/** Go-back-N between channels that lose, duplicate and reorder. Any timer may run out at any moment. */
import type { Machine, Step } from "../../explorer/machine.js";
import { added, type Bag, picks } from "../bag.js";
import { isPrefixOfInput } from "../sequence.js";
import * as window from "./window.js";

export interface GoBackNBounds {
  tws: number;
  rws: number;
  frames: number;
  /** The most messages in each channel. */
  channel: number;
}

interface State {
  transmitter: window.Transmitter;
  receiver: window.Receiver;
  output: readonly number[];
  frame: Bag<number>;
  ack: Bag<number>;
}

function stepsOf(s: State, bounds: GoBackNBounds): Step<State>[] {
  const steps: Step<State>[] = [];
  const sent = s.frame.length < bounds.channel && window.transmit(s.transmitter, bounds.tws);
  if (sent && sent[1] <= bounds.frames) {
    steps.push({
      next: { ...s, transmitter: sent[0], frame: added(s.frame, sent[1]) },
      tell: () => ({ at: "left", action: "transmit", sends: `frame ${sent[1]}` }),
    });
  }
  for (let frame = s.transmitter.lowestunack; frame < s.transmitter.resending; frame++) {
    steps.push({
      next: { ...s, transmitter: window.timeout(s.transmitter, frame) },
      tell: () => ({ at: "left", action: `timeout ${frame}` }),
    });
  }
  for (const [ack, rest] of picks(s.ack)) {
    steps.push({
      next: { ...s, transmitter: window.acknowledge(s.transmitter, ack), ack: rest },
      tell: () => ({ at: "left", action: "acknowledge", takes: `ack ${ack}` }),
    });
  }
  for (const [frame, rest] of s.ack.length < bounds.channel ? picks(s.frame) : []) {
    const [receiver, delivered] = window.receive(s.receiver, frame, bounds.rws);
    const ack = receiver.nextrequired - 1;
    steps.push({
      next: { ...s, receiver, output: [...s.output, ...delivered], frame: rest, ack: added(s.ack, ack) },
      tell: () => ({ at: "right", action: "receive", takes: `frame ${frame}`, sends: `ack ${ack}` }),
    });
  }
  for (const kind of ["frame", "ack"] as const) {
    for (const [number, rest] of picks(s[kind])) {
      const fault = (verb: string, channel: Bag<number>): void => {
        steps.push({
          next: { ...s, [kind]: channel },
          fault: true,
          tell: () => ({ at: "ether", action: `${verb} ${kind} ${number}` }),
        });
      };
      fault("lose", rest);
      if (s[kind].length < bounds.channel) fault("duplicate", added(s[kind], number));
    }
  }
  return steps;
}

export function goBackN(bounds: GoBackNBounds): Machine<State> {
  return {
    parties: ["transmitter", "receiver"],
    initial: [
      {
        transmitter: window.INITIAL_TRANSMITTER,
        receiver: window.INITIAL_RECEIVER,
        output: [],
        frame: [],
        ack: [],
      },
    ],
    steps: (s) => stepsOf(s, bounds),
    invariants: {
      "output is a prefix": (s) => isPrefixOfInput(s.output),
      windows: ({ transmitter: { lowestunack, highestsent }, receiver: { nextrequired } }) =>
        lowestunack <= nextrequired &&
        nextrequired <= highestsent + 1 &&
        highestsent - lowestunack < bounds.tws,
    },
    finished: (s) => s.transmitter.lowestunack > bounds.frames,
    summarize: (s) => `output = [${s.output}], lowestunack = ${s.transmitter.lowestunack}`,
  };
}
