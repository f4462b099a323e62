import { expect, it } from "vitest";
import { pullFiles } from "../../../host/pull/pull-files.js";

it("shows only shares from 0 to 1 of a file that a reboot makes shorter on its way", async () => {
  const states = [
    { state: "arriving", receivedBytes: 5000, sizeBytes: 9000 },
    { state: "arriving", receivedBytes: 6000, sizeBytes: 9000 },
    { state: "waiting", receivedBytes: 6000, sizeBytes: 3000 },
    { state: "arriving", receivedBytes: 0, sizeBytes: 3000 },
    { state: "saved", receivedBytes: 3000, sizeBytes: 3000 },
  ];
  const list = () => ({ listedMs: 1, files: [{ name: "log", ...states[0] }] });
  const shares = [];
  await pullFiles(
    { act() {}, list, step: async () => states.shift() },
    { timeoutMs: 60_000, onStep() {}, startMeter: () => (share) => shares.push(share) },
  );
  expect(shares).toEqual([0, 0.25, 0, 1]);
});
