import { describe, expect, it } from "vitest";
import { DIRECTIONS, opposite, PROFILES } from "../../../hil/ether/index.js";
import {
  connectedPair,
  expectRecovery,
  listen,
  numbered,
  numberOf,
  openPair,
  streamCommands,
} from "../../support/link.js";

describe.each(DIRECTIONS)("WDP %s", (direction) => {
  it("carries 0 to 128 bytes on each of 16 channels", () => {
    const pair = connectedPair();
    const { wdp } = listen(pair.receiver(direction));
    const sent = Array.from({ length: 16 }, (_, channel) => ({
      channel,
      payload: new Uint8Array(Math.min(128, 9 * channel)).fill(channel),
    }));
    for (const { channel, payload } of sent)
      expect(pair.sender(direction).sendWdp(channel, payload)).toBe(true);
    pair.run(1000);
    expect(wdp).toEqual(sent);
  });

  it("is refused, and not kept for later, while there is no session", () => {
    const pair = openPair();
    const { wdp } = listen(pair.receiver(direction));
    expect(pair.sender(direction).sendWdp(0, Uint8Array.of(1))).toBe(false);
    pair.run(3000);
    expect(wdp).toEqual([]);
  });

  it("replaces an unsent message with the next on its channel", () => {
    const pair = connectedPair();
    const { wdp } = listen(pair.receiver(direction));
    for (const value of [1, 2, 3]) pair.sender(direction).sendWdp(0, Uint8Array.of(value));
    pair.sender(direction).sendWdp(1, Uint8Array.of(4));
    pair.run(1000);
    expect(wdp.map(({ payload }) => payload[0])).toEqual([3, 4]);
  });

  it("never retransmits a lost message", () => {
    const pair = connectedPair();
    const { wdp } = listen(pair.receiver(direction));
    pair.configure(direction, { outage: true });
    pair.sender(direction).sendWdp(0, Uint8Array.of(1));
    pair.run(50);
    pair.heal();
    pair.run(3000);
    expect(wdp).toEqual([]);
  });

  it("delivers nothing twice, and no older message after a newer one", () => {
    const pair = connectedPair({
      radio: { ...PROFILES.clean, frameDuplicate: 0.3, duplicateMs: 200, frameReorder: 0.3 },
    });
    const { wdp } = listen(pair.receiver(direction));
    const next = numbered(12);
    pair.every(20, () => pair.sender(direction).sendWdp(0, next()));
    pair.run(10_000);
    const numbers = wdp.map(({ payload }) => numberOf(payload));
    expect(numbers.length).toBeGreaterThan(300);
    expect(numbers).toEqual([...new Set(numbers)].sort((a, b) => a - b));
  });

  describe.each([0, 0.02, -0.02])("with clocks that drift by %f", (drift) => {
    it.each([500, 150])(
      "drops what a radio held for more than %i ms, and delivers the rest",
      (wdpMaxAgeMs) => {
        const pair = connectedPair({ options: { wdpMaxAgeMs }, aircraft: { drift } });
        const { latenciesMs } = streamCommands(pair, direction);
        for (const heldMs of [100, 450, 700, 1500]) {
          pair.run(5000);
          pair.configure(direction, { held: true });
          pair.run(heldMs);
          pair.heal();
        }
        pair.run(2000);
        const lateMs = Math.max(...latenciesMs) - Math.min(...latenciesMs);
        expect(lateMs).toBeGreaterThan(wdpMaxAgeMs / 2);
        // During the longest hold, 2% of drift either way hides up to 60 ms.
        expect(lateMs).toBeLessThan(wdpMaxAgeMs + 60);
        pair.checker.assertHeld();
      },
    );

    it("keeps flowing for 80 s while the other direction is dead", () => {
      const pair = connectedPair({ aircraft: { drift }, chunkMs: 10 });
      pair.sender(direction).saturate(numbered(32));
      pair.run(2000);
      pair.configure(opposite(direction), { outage: true });
      const { latenciesMs } = streamCommands(pair, direction);
      pair.run(80_000);
      expect(latenciesMs.length).toBeGreaterThan(0.99 * 2000);
      pair.checker.assertHeld();
    });
  });

  it("drops the first message of a quiet link when the radio held it", () => {
    const pair = connectedPair();
    const { wdp } = listen(pair.receiver(direction));
    pair.run(120_000);
    pair.configure(direction, { held: true });
    pair.sender(direction).sendWdp(0, Uint8Array.of(1));
    pair.run(600);
    pair.heal();
    pair.run(1000);
    expect(wdp).toEqual([]);
  });

  it("is not fooled by a session that opened through a held buffer", () => {
    for (let heldFromMs = 0; heldFromMs <= 200; heldFromMs += 10) {
      const pair = openPair();
      const { latenciesMs } = streamCommands(pair, direction);
      pair.run(heldFromMs);
      pair.configure(direction, { held: true });
      pair.run(1500);
      pair.heal();
      pair.run(3000);
      expect(latenciesMs.length).toBeGreaterThan(25);
      pair.checker.assertHeld();
    }
  });

  it.each([
    [64, 40],
    [128, 70],
    [128, 20],
  ])(
    "comes back, and on time, when the receiver restarts under %i bytes every %i ms on slow air",
    (size, periodMs) => {
      const pair = connectedPair({ radio: PROFILES["slow-air"] });
      const next = numbered(size, direction);
      pair.every(periodMs, () => pair.sender(direction).sendWdp(0, next()));
      pair.run(700);
      pair.receiver(direction).reboot({ downMs: 1500 });
      const { wdp } = listen(pair.receiver(direction));
      pair.run(25_000);
      pair.checker.assertHeld();
      expect(wdp.length).toBeGreaterThan(100);
    },
  );

  it("flows again within half a second of an outage's end", () => {
    for (let outageMs = 2000; outageMs < 2500; outageMs += 10) {
      const pair = connectedPair();
      const { latenciesMs } = streamCommands(pair, direction);
      pair.run(300);
      pair.configure("both", { outage: true });
      pair.run(outageMs);
      pair.heal();
      pair.run(250);
      latenciesMs.length = 0;
      pair.run(250);
      expect(latenciesMs.length, `after ${outageMs} ms`).toBeGreaterThanOrEqual(5);
    }
  });

  it("flows on a link whose least delay is itself above the limit", () => {
    const pair = connectedPair({ radio: { ...PROFILES.clean, delayMs: 900 } });
    // Four round trips show that the radio needs no turns.
    pair.run(9000);
    const { latenciesMs } = streamCommands(pair, direction);
    pair.run(11_000);
    expect(latenciesMs.length).toBeGreaterThanOrEqual(250);
  });

  it("goes before GDP", () => {
    const pair = connectedPair();
    pair.sender(direction).saturate(numbered(1024));
    const { latenciesMs } = streamCommands(pair, direction);
    pair.run(10_050);
    expect(latenciesMs.length).toBeGreaterThanOrEqual(250);
    expect(Math.max(...latenciesMs)).toBeLessThan(70);
  });

  it("in a flood starves neither GDP nor its acknowledgements", () => {
    const pair = connectedPair();
    const heard = DIRECTIONS.map((each) => listen(pair.receiver(each)));
    const flood = numbered(128);
    const stops = [
      ...DIRECTIONS.map((each) => pair.sender(each).saturate(numbered(100, each))),
      pair.every(5, () => pair.sender(direction).sendWdp(pair.nowMs & 7, flood())),
    ];
    pair.run(20_000);
    // A tenth of the line, each way.
    for (const { gdp } of heard) expect(gdp.length).toBeGreaterThan(115);
    for (const stop of stops) stop();
    expectRecovery(pair);
  });
});
