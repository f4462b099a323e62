import { join } from "node:path";
import { Command } from "commander";
import { expect, it } from "vitest";
import { registerPull } from "../../../host/cli/pull.js";
import { tempDir } from "../../support/cli.js";

it("kiteline pull heeds an interruption that comes before it opens the port", async () => {
  const program = new Command();
  registerPull(program);
  const args = ["pull", "--port", join(tempDir(), "ttyACM9"), "--erase-spool"];
  const pulling = program.parseAsync(args, { from: "user" });
  process.emit("SIGBREAK", "SIGBREAK");
  await expect(pulling).rejects.toThrow("stopped; nothing is lost");
});
