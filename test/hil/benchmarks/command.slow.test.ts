import { expect, it } from "vitest";
import { startCommand } from "../../../hil/benchmarks/ground/command.js";

it("fails every wait for a command that stops, with what it said", async () => {
  const command = startCommand("fleet", ["--no-such-flag"]);
  await expect(command.untilSaid(/Following/g)).rejects.toThrow(/kiteline fleet stopped.*It said: .+/);
  await expect(command.usageAfter(10)).rejects.toThrow(/kiteline fleet stopped/);
});
