import { describe, expect, it } from "vitest";
import { openLink } from "../../../host/index.js";
import { until } from "../../support/cli.js";
import { bareAircraft, serveRadio } from "../../support/far-end.js";

describe("openLink", () => {
  it("carries messages both ways on a port, and names an oversized one", async () => {
    const radio = await serveRadio({ packetDrop: 0.05 });
    const aircraft = bareAircraft(radio);
    const arrived = [];
    const onGdp = (payload) => arrived.push(Buffer.from(payload).toString("base64"));
    const link = await openLink({ port: radio.port, baud: 57_600, onGdp });
    aircraft.offer(50);
    expect(link.sendGdp(Uint8Array.of(1, 2, 3))).toBe(true);
    expect(() => link.sendGdp(new Uint8Array(1025))).toThrow(/GDP message.*1024/);
    expect(() => link.sendWdp(0, new Uint8Array(129))).toThrow(/WDP message.*128/);
    await until(() => arrived.length === 50 && aircraft.received.length === 1);
    expect([arrived, aircraft.received]).toEqual([aircraft.accepted, ["010203"]]);
    expect(link.status().state).toBe("up");
    await link.close();
    expect(() => link.sendGdp(Uint8Array.of(1))).toThrow(/is closed/);
  });
});
