import type { Command } from "commander";
import { likelyPorts, listPorts } from "../flash/ports.js";
import { print } from "./output.js";

export function registerPorts(program: Command): void {
  program
    .command("ports")
    .description("list serial ports, with the likely boards and radios first")
    .option("--all", "also list ports that are not USB")
    .option("--json", "print the list as JSON")
    .addHelpText("after", "\nExample:\n  kiteline ports")
    .action(async (options: { all?: boolean; json?: boolean }) => {
      const ports = likelyPorts(await listPorts(), options.all ?? false);
      if (options.json) return print(JSON.stringify(ports));
      if (ports.length === 0) {
        const more = options.all ? "" : ", or list the ports that are not USB with --all";
        return print(`No ports found. Plug in the board or the radio with a cable that carries data${more}.`);
      }
      const width = Math.max(...ports.map((port) => port.path.length));
      for (const { path, likely, usbId = "", description } of ports)
        print(`${path.padEnd(width)}  ${likely.padEnd(14)}  ${usbId.padEnd(9)}  ${description}`.trimEnd());
    });
}
