/** GDP of Muñoz and Goodloe (2009), section 3.3: a sliding window with block acknowledgements. */

export interface DataFrame {
  kind: "data";
  idx: number;
  data: number;
}

/** Acknowledges the block from `lb` to `ub`, both included. */
export interface AckFrame {
  kind: "ack";
  lb: number;
  ub: number;
}

export interface WinSender {
  /** The next number to send. */
  ns: number;
  /** The first number not acknowledged. */
  na: number;
  /** Entry i is message `na + i`. Its mask is set once it is acknowledged. */
  ackd: readonly { data: number; mask: boolean }[];
}

export interface WinReceiver {
  /** The next number to deliver. */
  nd: number;
  /** Every number below this has been acknowledged. */
  la: number;
  /** One past the highest number received. */
  lr: number;
  /** Entry i is message `nd + i`, or undefined where the paper's mask is false. */
  rcvd: readonly (number | undefined)[];
}

export const INITIAL_SENDER: WinSender = { ns: 0, na: 0, ackd: [] };
export const INITIAL_RECEIVER: WinReceiver = { nd: 0, la: 0, lr: 0, rcvd: [] };

function firstFalse(mask: readonly boolean[]): number {
  const at = mask.indexOf(false);
  return at < 0 ? mask.length : at;
}

export function Send(
  { ns, na, ackd }: WinSender,
  sw: number,
  data: number,
): [WinSender, DataFrame] | undefined {
  if (ns - na >= sw) return undefined;
  return [
    { ns: ns + 1, na, ackd: [...ackd, { data, mask: false }] },
    { kind: "data", idx: ns, data },
  ];
}

export function GetAck(sender: WinSender, { lb, ub }: AckFrame): WinSender {
  const { ns, na } = sender;
  if (lb < na || ub >= ns) return sender;
  const ackd = sender.ackd.map(({ data, mask }, i) => ({
    data,
    mask: mask || (lb <= na + i && na + i <= ub),
  }));
  const slide = firstFalse(ackd.map((entry) => entry.mask));
  return { ns, na: na + slide, ackd: ackd.slice(slide) };
}

/** Only the oldest message is ever sent again. */
export function Timeout({ ns, na, ackd }: WinSender): DataFrame | undefined {
  return ns > na ? { kind: "data", idx: na, data: ackd[0].data } : undefined;
}

export interface Reception {
  receiver: WinReceiver;
  /** What joins `GDP_to_App`. */
  delivered: number[];
  ack?: AckFrame;
}

/**
 * Delivers what `nd` slides over, as section 3.3.1 has it.
 * @param literal Deliver each message as it arrives, as the steps of section 3.3.4 read.
 */
export function Receive(
  receiver: WinReceiver,
  rw: number,
  { idx, data }: DataFrame,
  literal = false,
): Reception {
  const { nd, la, lr } = receiver;
  if (idx < la) return { receiver, delivered: [], ack: { kind: "ack", lb: idx, ub: idx } };
  if (idx < nd || idx >= nd + rw) return { receiver, delivered: [] };
  const rcvd = [...receiver.rcvd];
  while (rcvd.length < idx - nd) rcvd.push(undefined);
  rcvd[idx - nd] = data;
  const slide = firstFalse(rcvd.map((entry) => entry !== undefined));
  return {
    receiver: { nd: nd + slide, la, lr: Math.max(lr, idx + 1), rcvd: rcvd.slice(slide) },
    delivered: literal ? [data] : (rcvd.slice(0, slide) as number[]),
  };
}

export function SendAck(receiver: WinReceiver): [WinReceiver, AckFrame] | undefined {
  const { nd, la } = receiver;
  if (nd <= la) return undefined;
  return [
    { ...receiver, la: nd },
    { kind: "ack", lb: la, ub: nd - 1 },
  ];
}
