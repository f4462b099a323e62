/**
 * The timed window between its two channels, with the invariants of section IV of Chkliaev, Hooman and de Vink
 * (2002). Channels are sets. A message is lost as it is sent, and duplicated by staying after it is received.
 */
import type { Machine, Step, TraceEvent } from "../../explorer/machine.js";
import { type Bag, bagOf, picks, united } from "../bag.js";
import { isPrefixOfInput } from "../sequence.js";
import * as window from "./window.js";

export interface TimedWindowBounds extends window.Constants {
  frames: number;
  /** The most messages in each channel. */
  channel: number;
}

/** `timeout` is the time left, and an acknowledgement has no frame. */
interface Message {
  snumber: number;
  frame: number | undefined;
  timeout: number;
}

interface State {
  sender: window.Sender;
  receiver: window.Receiver;
  output: readonly number[];
  fchannel: Bag<Message>;
  achannel: Bag<Message>;
}

function nameMessage({ snumber, frame }: Message): string {
  return frame === undefined ? `ack #${snumber}` : `#${snumber} f${frame}`;
}

function stepsOf(s: State, c: TimedWindowBounds): Step<State>[] {
  const steps: Step<State>[] = [];
  const send = (action: string, after: State, snumber: number, frame?: number): void => {
    const [at, channel] =
      frame === undefined ? (["right", "achannel"] as const) : (["left", "fchannel"] as const);
    const message = { snumber, frame, timeout: c.Lmax };
    const tell = (): TraceEvent => ({ at, action, sends: nameMessage(message) });
    const filled = united(s[channel], message);
    if (filled.length <= c.channel) steps.push({ next: { ...after, [channel]: filled }, tell });
    if (after !== s)
      steps.push({ next: after, fault: true, tell: () => [tell(), { at: "ether", action: "lost" }] });
  };
  const take = (
    action: string,
    channel: "fchannel" | "achannel",
    effect: (message: Message) => State,
  ): void => {
    for (const [message, rest] of picks(s[channel])) {
      const after = effect(message);
      const at = channel === "fchannel" ? "right" : "left";
      const tell = (): TraceEvent => ({ at, action, takes: nameMessage(message) });
      steps.push({ next: { ...after, [channel]: rest }, tell });
      steps.push({ next: after, fault: true, tell: () => [tell(), { at: "ether", action: "a copy stays" }] });
    }
  };

  const sent = s.sender.ftsend < c.frames && window.Send(s.sender, c);
  if (sent) send("Send", { ...s, sender: sent[0] }, sent[1].snumber, sent[1].frame);
  for (let i = s.sender.first; i < s.sender.ftsend; i++) {
    const { snumber, frame } = window.Resend(i, c);
    send("Resend", s, snumber, frame);
  }
  take("Receiveack", "achannel", (am) => ({ ...s, sender: window.Receiveack(s.sender, am.snumber, c) }));
  take("Receive", "fchannel", (fm) => ({
    ...s,
    receiver: window.Receive(s.receiver, fm as window.FrameMessage, c),
  }));
  const acked = window.Sendack(s.receiver, c);
  if (acked) send("Sendack", acked[0] === s.receiver ? s : { ...s, receiver: acked[0] }, acked[1]);
  const delivered = window.Deliver(s.receiver, c);
  if (delivered) {
    steps.push({
      next: { ...s, receiver: delivered[0], output: [...s.output, delivered[1]] },
      tell: () => ({ at: "right", action: `Deliver f${delivered[1]}` }),
    });
  }

  // Time stands still rather than pass a message's timeout.
  const hasTime = (message: Message): boolean => message.timeout > 0;
  if (s.fchannel.every(hasTime) && s.achannel.every(hasTime)) {
    const aged = (bag: Bag<Message>): Bag<Message> =>
      bagOf(bag.map((m) => ({ ...m, timeout: m.timeout - 1 })));
    steps.push({
      next: {
        sender: window.delaySender(s.sender, 1, c),
        receiver: window.delayReceiver(s.receiver, 1, c),
        output: s.output,
        fchannel: aged(s.fchannel),
        achannel: aged(s.achannel),
      },
      tell: () => ({ at: "ether", action: "Delay 1" }),
    });
  }
  return steps;
}

export function timedWindow(c: TimedWindowBounds): Machine<State> {
  const everyHeldFrame = (s: State, holds: (frn: number, position: number) => boolean): boolean =>
    s.receiver.buffer.every(({ frn }, bn) => frn === undefined || holds(frn, s.output.length + bn));
  return {
    parties: ["sender", "receiver"],
    initial: [
      {
        sender: window.initialSender(c),
        receiver: window.initialReceiver(c),
        output: [],
        fchannel: [],
        achannel: [],
      },
    ],
    steps: (s) => stepsOf(s, c),
    invariants: {
      Safe: (s) => isPrefixOfInput(s.output),
      OriginOK: (s) => everyHeldFrame(s, (frn, position) => frn === position),
      AckOK: (s) => s.sender.first <= s.output.length,
      FrOK: (s) => everyHeldFrame(s, (_, position) => position < s.sender.ftsend),
    },
    finished: (s) => s.sender.first === c.frames && s.output.length === c.frames,
    summarize: ({ output, sender, receiver }) =>
      `output = [${output.map((frame) => `f${frame}`)}], first = ${sender.first}, ` +
      `acklastdel = ${receiver.acklastdel}`,
  };
}
