import { expect, it } from "vitest";
import { RealTimeRig } from "../../../hil/rig/real-time.js";

it("runs in real time, never early", async () => {
  const received = [];
  const rig = new RealTimeRig({ radio: { baud: 10_000, delayMs: 30 }, seed: 1 });
  rig.parties.down = { receive: (bytes) => received.push(...bytes) };
  const startMs = performance.now();
  rig.start();
  rig.transmit("up", Uint8Array.of(1, 2, 3));
  await rig.play(() => received.length === 3, 30_000);
  await rig.close();
  expect(received).toEqual([1, 2, 3]);
  expect(performance.now() - startMs).toBeGreaterThanOrEqual(33);
});
