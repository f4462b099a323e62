/** The composed system WDP || GDP of Muñoz and Goodloe (2009), section 5, with its invariants. */
import type { Machine, Step } from "../../explorer/machine.js";
import { isPrefixOfInput, range } from "../sequence.js";
import * as gdp from "./gdp.js";
import { type Capacities, EMPTY_LINK, EtherNext, LinkNext, type LowerLayers, nameFrame } from "./link.js";

export interface StackBounds extends Capacities {
  sw: number;
  rw: number;
  gdpMessages: number;
  wdpMessages: number;
  /** Follow the steps of Receive in section 3.3.4 to the letter. */
  literalReceive?: boolean;
}

interface State extends LowerLayers {
  App_to_GDP: readonly number[];
  App_to_WDP: readonly number[];
  GDP_to_App: readonly number[];
  /** Its last two messages only: duplicates could lengthen it for ever, and each is judged as it comes. */
  WDP_to_App: readonly number[];
  winsender: gdp.WinSender;
  winreceiver: gdp.WinReceiver;
}

function senderSteps(s: State, bounds: StackBounds): Step<State>[] {
  const link = s.linksender;
  const steps: Step<State>[] = [];
  const step = (action: () => string, changes: Partial<State>): void => {
    steps.push({ next: { ...s, ...changes }, tell: () => ({ at: "left", action: action() }) });
  };
  if (s.App_to_WDP.length > 0 && link.WDP_to_LL.length < bounds.queue) {
    step(() => `WDPSenderNext ${s.App_to_WDP[0]}`, {
      App_to_WDP: s.App_to_WDP.slice(1),
      linksender: { ...link, WDP_to_LL: [...link.WDP_to_LL, s.App_to_WDP[0]] },
    });
  }
  if (link.GDP_to_LL.length < bounds.queue) {
    const sent = s.App_to_GDP.length > 0 && gdp.Send(s.winsender, bounds.sw, s.App_to_GDP[0]);
    if (sent) {
      step(() => `Send ${sent[1].idx}`, {
        App_to_GDP: s.App_to_GDP.slice(1),
        winsender: sent[0],
        linksender: { ...link, GDP_to_LL: [...link.GDP_to_LL, sent[1]] },
      });
    }
    const resent = gdp.Timeout(s.winsender);
    if (resent) {
      step(() => `Timeout ${resent.idx}`, {
        linksender: { ...link, GDP_to_LL: [...link.GDP_to_LL, resent] },
      });
    }
  }
  const ack = link.LL_to_GDP[0];
  if (ack?.kind === "ack") {
    step(() => `GetAck ${ack.lb}..${ack.ub}`, {
      winsender: gdp.GetAck(s.winsender, ack),
      linksender: { ...link, LL_to_GDP: link.LL_to_GDP.slice(1) },
    });
  }
  return steps;
}

function receiverSteps(s: State, bounds: StackBounds): Step<State>[] {
  const link = s.linkreceiver;
  const hasRoom = link.GDP_to_LL.length < bounds.queue;
  const steps: Step<State>[] = [];
  const step = (action: () => string, changes: Partial<State>): void => {
    steps.push({ next: { ...s, ...changes }, tell: () => ({ at: "right", action: action() }) });
  };
  if (link.LL_to_WDP.length > 0) {
    step(() => `WDPReceiverNext ${link.LL_to_WDP[0]}`, {
      WDP_to_App: [...s.WDP_to_App.slice(-1), link.LL_to_WDP[0]],
      linkreceiver: { ...link, LL_to_WDP: link.LL_to_WDP.slice(1) },
    });
  }
  const frame = link.LL_to_GDP[0];
  if (frame?.kind === "data") {
    const { receiver, delivered, ack } = gdp.Receive(s.winreceiver, bounds.rw, frame, bounds.literalReceive);
    if (!ack || hasRoom) {
      const GDP_to_LL = ack ? [...link.GDP_to_LL, ack] : link.GDP_to_LL;
      step(() => `Receive ${frame.idx}`, {
        winreceiver: receiver,
        GDP_to_App: [...s.GDP_to_App, ...delivered],
        linkreceiver: { ...link, GDP_to_LL, LL_to_GDP: link.LL_to_GDP.slice(1) },
      });
    }
  }
  const acked = hasRoom && gdp.SendAck(s.winreceiver);
  if (acked) {
    step(() => `SendAck: ${nameFrame(acked[1])}`, {
      winreceiver: acked[0],
      linkreceiver: { ...link, GDP_to_LL: [...link.GDP_to_LL, acked[1]] },
    });
  }
  return steps;
}

export function wdpGdpStack(bounds: StackBounds): Machine<State> {
  const { sw, rw, gdpMessages, wdpMessages } = bounds;
  return {
    parties: ["sender", "receiver"],
    initial: [
      {
        App_to_GDP: range(gdpMessages),
        App_to_WDP: range(wdpMessages),
        GDP_to_App: [],
        WDP_to_App: [],
        winsender: gdp.INITIAL_SENDER,
        winreceiver: gdp.INITIAL_RECEIVER,
        linksender: EMPTY_LINK,
        linkreceiver: EMPTY_LINK,
        input: [],
        output: [],
      },
    ],
    steps: (s) =>
      senderSteps(s, bounds).concat(
        receiverSteps(s, bounds),
        LinkNext(s, "left", bounds),
        LinkNext(s, "right", bounds),
        EtherNext(s, bounds),
      ),
    invariants: {
      WDP_sound: (s) => s.WDP_to_App.every((data) => data < wdpMessages - s.App_to_WDP.length),
      GDP_sound: (s) => isPrefixOfInput(s.GDP_to_App),
      "sender's window": ({ winsender: { na, ns } }) => na <= ns && ns <= na + sw,
      "receiver's window": ({ winreceiver: { la, nd, lr }, GDP_to_App }) =>
        la <= nd && lr <= nd + rw && nd === GDP_to_App.length,
      "windows agree": ({ winsender: { na, ns, ackd }, winreceiver: { la, nd, lr } }) =>
        lr <= ns && nd <= ns && na + ackd.findLastIndex((entry) => entry.mask) + 1 <= la,
      // Not a claim of the paper, but Kiteline's G3.
      "WDP in order, once": (s) => s.WDP_to_App.every((data, i) => i === 0 || data > s.WDP_to_App[i - 1]),
    },
    finished: (s) => s.winsender.na === gdpMessages,
    witnesses: { "the last WDP message delivered": (s) => (s.WDP_to_App.at(-1) ?? -1) === wdpMessages - 1 },
    summarize: (s) => `GDP_to_App = [${s.GDP_to_App}], WDP_to_App = [${s.WDP_to_App}]`,
  };
}
