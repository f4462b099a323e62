/** Tel's (1987) protocol with its packet pools, the actions TIME, LOSS and DUP, and the theorems of section 2. */
import type { Machine, Step, TraceEvent } from "../../explorer/machine.js";
import { added, type Bag, bagOf, picks } from "../bag.js";
import { range } from "../sequence.js";
import * as tel from "./skeleton.js";

export interface TimerProtocolBounds extends tel.Constants {
  /** How many elements each sender is given. */
  elements: number;
  /** The most packets in each pool. */
  pool: number;
  /** Section 3: each clock runs at 1 + rho times the true rate, or at its inverse. */
  rho?: number;
  /** Each clock picks its rate anew at every tick, not once for the run. */
  wanders?: boolean;
  /** Section 4.2: the most elements in a packet. */
  L?: number;
  /** Section 4.3: a second connection runs the other way, and data may carry an acknowledgement. */
  duplex?: boolean;
}

interface Packet {
  ESN: number | undefined;
  data: tel.Data | undefined;
  RPL: number;
}

/** `accepted`, in order, and `error` are the proof's auxiliary variables. */
interface Connection {
  A: tel.Sender;
  B: tel.Receiver;
  accepted: readonly number[];
  error: readonly number[];
}

/** Station n is the sender of connection n, writes to pool n and has clock n. */
interface State {
  connections: readonly Connection[];
  pools: readonly Bag<Packet>[];
  rates: readonly number[];
}

const STATIONS = ["left", "right"] as const;

function namePacket({ ESN, data }: Packet): string {
  const ack = ESN === undefined ? [] : [`ESN ${ESN}`];
  const elements = data ? [`${data.SoS ? "SoS " : ""}SN ${data.SN} M[${data.M}]`] : [];
  return `<${[...ack, ...elements].join("; ")}>`;
}

function changed(s: State, n: number, changes: Partial<Connection>): State {
  return { ...s, connections: s.connections.with(n, { ...s.connections[n], ...changes }) };
}

function stationSteps(s: State, n: number, c: TimerProtocolBounds): Step<State>[] {
  const at = STATIONS[n];
  const steps: Step<State>[] = [];
  const outgoing: Connection | undefined = s.connections[n];
  const incoming: Connection | undefined = s.connections[1 - n];
  const send = (action: string, after: State, ESN: number | undefined, data: tel.Data | undefined): void => {
    if (s.pools[n].length >= c.pool) return;
    const packet = { ESN, data, RPL: c.MPL };
    steps.push({
      next: { ...after, pools: s.pools.with(n, added(s.pools[n], packet)) },
      tell: () => ({ at, action, sends: namePacket(packet) }),
    });
  };
  const ESN = incoming && tel.B2(incoming.B);
  if (ESN !== undefined) send("B2", s, ESN, undefined);

  if (outgoing) {
    const { A, error } = outgoing;
    const act = (action: string, changes: Partial<Connection>): void => {
      steps.push({ next: changed(s, n, changes), tell: () => ({ at, action }) });
    };
    const taken = A.High < c.elements && tel.A1(A, c);
    if (taken) act(`A1 take M[${A.High}]`, { A: taken });
    for (let f = A.Low; f < A.High; f++) {
      for (let L = 1; L <= (c.L ?? 1); L++) {
        const sent = tel.A2(A, f, L, c);
        if (!sent) continue;
        const after = changed(s, n, { A: sent[0] });
        send("A2", after, undefined, sent[1]);
        if (ESN !== undefined) send("A2 with B2", after, ESN, sent[1]);
      }
    }
    const reported = tel.A4(A, c);
    if (reported) act(`A4 report M[${A.Low}]`, { A: reported, error: [...error, A.Low] });
    // Of all the integers, the choice that reuses old numbers is the dangerous one.
    const Base = (c.highestSN ? 1 : 0) - A.Low;
    const renumbered = Base !== A.Base && tel.A5(A, Base);
    if (renumbered) act(`A5 Base := ${Base}`, { A: renumbered });
  }

  for (const [packet, rest] of picks(s.pools[1 - n])) {
    let next: State = { ...s, pools: s.pools.with(1 - n, rest) };
    const actions: string[] = [];
    if (outgoing && packet.ESN !== undefined) {
      const A = tel.A3(outgoing.A, packet.ESN, c);
      next = changed(next, n, { A });
      actions.push(`A3 Low = ${A.Low}`);
    }
    if (incoming && packet.data) {
      const [B, accepted] = tel.B1(incoming.B, packet.data, c);
      next = changed(next, 1 - n, { B, accepted: [...incoming.accepted, ...accepted] });
      actions.push(accepted.length > 0 ? `B1 accept M[${accepted}]` : "B1");
    }
    steps.push({ next, tell: () => ({ at, action: actions.join(", "), takes: namePacket(packet) }) });
  }
  return steps;
}

function poolSteps(s: State, n: number, c: TimerProtocolBounds): Step<State>[] {
  const pool = s.pools[n];
  const step = (verb: string, packet: Packet, after: Bag<Packet>): Step<State> => ({
    next: { ...s, pools: s.pools.with(n, after) },
    fault: true,
    tell: () => ({ at: "ether", action: `${verb} ${namePacket(packet)}` }),
  });
  const losses = picks(pool).map(([packet, rest]) => step("LOSS", packet, rest));
  return pool.length < c.pool ? losses.concat(pool.map((p) => step("DUP", p, added(pool, p)))) : losses;
}

function TIME(s: State, rates: readonly number[], c: TimerProtocolBounds): Step<State> {
  const connections = s.connections.map((connection, n) => ({
    ...connection,
    A: tel.ageSender(connection.A, rates[n], c),
    B: tel.ageReceiver(connection.B, rates[1 - n]),
  }));
  const pools = s.pools.map((pool) =>
    bagOf(pool.filter((p) => p.RPL > 1).map((p) => ({ ...p, RPL: p.RPL - 1 }))),
  );
  const tell = (): TraceEvent => ({
    at: "ether",
    action: c.rho ? `TIME 1: A ${rates[0].toFixed(2)}, B ${rates[1].toFixed(2)}` : "TIME 1",
  });
  return { next: { connections, pools, rates: s.rates }, tell };
}

export function timerProtocol(c: TimerProtocolBounds): Machine<State> {
  const rates = c.rho ? [1 / (1 + c.rho), 1 + c.rho] : [1];
  const ratePairs = rates.flatMap((ofA) => rates.map((ofB) => [ofA, ofB]));
  const connection = { A: tel.initialSender(c), B: tel.CLOSED_RECEIVER, accepted: [], error: [] };
  const connections = c.duplex ? [connection, connection] : [connection];
  const inEach = (holds: (connection: Connection) => boolean) => (s: State) => s.connections.every(holds);
  return {
    parties: ["A", "B"],
    initial: (c.wanders ? [[]] : ratePairs).map((pair) => ({ connections, pools: [[], []], rates: pair })),
    steps: (s) =>
      stationSteps(s, 0, c).concat(
        stationSteps(s, 1, c),
        poolSteps(s, 0, c),
        poolSteps(s, 1, c),
        (c.wanders ? ratePairs : [s.rates]).map((pair) => TIME(s, pair, c)),
      ),
    invariants: {
      "no undetected loss": inEach(({ A, accepted, error }) =>
        range(A.Low).every((i) => accepted.includes(i) || error.includes(i)),
      ),
      "strictly increasing acceptance": inEach(({ accepted }) =>
        accepted.every((element, i) => i === 0 || element > accepted[i - 1]),
      ),
    },
    finished: inEach(({ A }) => A.Low === c.elements),
    witnesses: {
      "all accepted": inEach(({ accepted }) => accepted.length === c.elements),
      "a report of an accepted element": inEach(({ accepted, error }) =>
        error.some((i) => accepted.includes(i)),
      ),
      ...(c.storesEarly && { "a stored packet": inEach(({ B }) => B.stored.length > 0) }),
    },
    summarize: (s) =>
      s.connections
        .map(({ A, accepted, error }) => `Low = ${A.Low}, accepted = [${accepted}], reported = [${error}]`)
        .join("; "),
  };
}
