import { expect, it } from "vitest";
import { RealTimeEther } from "../../../hil/ether/index.js";

it("runs in real time, never early", async () => {
  const received = [];
  let live: RealTimeEther;
  const lastMs = await new Promise((resolve) => {
    const deliver = (direction, bytes) => {
      received.push(...[...bytes].map((byte) => `${direction} ${byte}`));
      if (received.length === 3) resolve(live.nowMs());
    };
    live = new RealTimeEther({ baud: 10_000, delayMs: 30 }, { seed: 1, deliver });
    live.write("up", Uint8Array.of(1, 2, 3));
  });
  live.stop();
  expect(received).toEqual(["up 1", "up 2", "up 3"]);
  expect(lastMs).toBeGreaterThanOrEqual(33);
});
