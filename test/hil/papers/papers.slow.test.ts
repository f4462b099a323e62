/** `npm run verify` checks the theorems. These check that the machines are the papers', and that the invariants bite. */
import { describe, expect, it } from "vitest";
import { explore } from "../../../hil/explorer/explore.js";
import { timedWindow } from "../../../hil/papers/chkliaev/system.js";
import * as goBack from "../../../hil/papers/go-back-n/window.js";
import * as gdp from "../../../hil/papers/munoz-goodloe/gdp.js";
import { FILL } from "../../../hil/papers/paliwoda-sanders/processes.js";
import { ABP, SWP } from "../../../hil/papers/paliwoda-sanders/protocols.js";
import { bufferOf } from "../../../hil/papers/paliwoda-sanders/system.js";
import * as tel from "../../../hil/papers/tel/skeleton.js";
import { timerProtocol } from "../../../hil/papers/tel/system.js";

const search = (machine, ...properties) =>
  explore(machine, { properties, maxStates: 100_000 }).counterexample;

describe("Muñoz and Goodloe's GDP", () => {
  it("plays the example of their figure 2", () => {
    let receiver = { nd: 4, la: 4, lr: 4, rcvd: [] };
    const receive = (...numbers) =>
      numbers.flatMap((idx) => {
        const reception = gdp.Receive(receiver, 9, { kind: "data", idx, data: idx });
        receiver = reception.receiver;
        return reception.delivered;
      });
    expect(receive(4, 5, 9, 10, 11)).toEqual([4, 5]);
    expect(receive(6, 7, 8)).toEqual([6, 7, 8, 9, 10, 11]);
    expect(gdp.SendAck(receiver)).toMatchObject([{ la: 12 }, { lb: 4, ub: 11 }]);
  });

  it("slides only over blocks that join up, and sends no more than sw", () => {
    const full = [0, 1, 2].reduce((sender, data) => gdp.Send(sender, 3, data)[0], gdp.INITIAL_SENDER);
    expect(gdp.Send(full, 3, 3)).toBeUndefined();
    const later = gdp.GetAck(full, { kind: "ack", lb: 1, ub: 2 });
    expect(gdp.Timeout(later)).toMatchObject({ idx: 0 });
    expect(gdp.GetAck(later, { kind: "ack", lb: 0, ub: 0 })).toEqual({ ns: 3, na: 3, ackd: [] });
  });
});

describe("the timed window", () => {
  const bounds = { N: 1, K: 2, Lmax: 1, frames: 6, channel: 2 };

  it("delivers the first frame twice without the waits", () => {
    expect(search(timedWindow({ ...bounds, version: "no-waits" }), "Safe").ending).toContain("[f0,f1,f0]");
  });

  it("takes an old acknowledgement for a new one in its first version only", () => {
    const { steps } = search(timedWindow({ ...bounds, version: "first" }), "AckOK");
    expect(steps.at(-1)[0]).toMatchObject({ action: "Receiveack", takes: "ack #1" });
    expect(search(timedWindow({ ...bounds, version: "extra-wait" }), "AckOK")).toBeUndefined();
  });

  it("needs K to be at least 2N", () => {
    expect(search(timedWindow({ ...bounds, N: 2, version: "corrected" }), "Safe")).toBeDefined();
  });
});

describe("Tel's protocol", () => {
  const constants = { U: 2, MPL: 2, ...tel.leastTimeouts(2, 2) };

  it("has the time-outs of sections 1.2 and 3", () => {
    expect(tel.leastTimeouts(3, 5)).toEqual({ R: 8, S: 18 });
    expect(tel.leastTimeouts(3, 5, 1)).toEqual({ R: 52, S: 228 });
  });

  it("opens a connection only at a start of sequence, and takes the new part of a long packet", () => {
    expect(tel.B1(tel.CLOSED_RECEIVER, { SoS: false, SN: 5, M: [0] }, constants)[1]).toEqual([]);
    const [open] = tel.B1(tel.CLOSED_RECEIVER, { SoS: true, SN: 5, M: [0] }, constants);
    expect(tel.B1(open, { SoS: true, SN: 5, M: [0, 1, 2] }, constants)).toMatchObject([{ Next: 8 }, [1, 2]]);
  });

  it("reports an element only after U + 2 MPL + R", () => {
    const sender = tel.A1(tel.initialSender(constants), constants);
    expect(tel.A4(tel.ageSender(sender, 10, constants), constants)).toBeUndefined();
    expect(tel.A4(tel.ageSender(sender, 10.5, constants), constants)).toMatchObject({ Low: 1 });
  });

  it("breaks in the second connection too, when R is too small for duplex", () => {
    const machine = timerProtocol({ ...constants, R: 2, elements: 1, pool: 1, duplex: true });
    const onlySecond = (state) => state.connections[1].accepted.length < 2;
    expect(search({ ...machine, invariants: { onlySecond } }, "onlySecond")).toBeDefined();
  });
});

describe("Paliwoda and Sanders' protocols", () => {
  it("are no smaller buffers than their theorems say", () => {
    const bounds = { messages: 5, medium: 1, lossy: true };
    expect(search(bufferOf(ABP(), { ...bounds, places: 0 }), "buffer").ending).toContain("1 messages in");
    expect(search(bufferOf(SWP({ w: 2 }), { ...bounds, places: 3 }), "buffer").ending).toContain(
      "4 messages in",
    );
  });

  it("fill with the other bit across the end of the lanes", () => {
    const fill = FILL(4, 4, "printed");
    expect(fill.input({ variables: 1, pending: [] }, "0.nc", [1]).pending).toEqual([
      { channel: "2.rc", value: [0] },
      { channel: "3.rc", value: [0] },
      { channel: "0.rc", value: [1] },
    ]);
  });
});

describe("go-back-N", () => {
  it("sends everything again from the frame that timed out", () => {
    let t = goBack.INITIAL_TRANSMITTER;
    const burst = () => {
      const frames = [];
      for (let sent = goBack.transmit(t, 3); sent; sent = goBack.transmit(t, 3)) {
        t = sent[0];
        frames.push(sent[1]);
      }
      return frames;
    };
    expect(burst()).toEqual([1, 2, 3]);
    t = goBack.timeout(goBack.acknowledge(t, 1), 2);
    expect(burst()).toEqual([2, 3, 4]);
  });
});
