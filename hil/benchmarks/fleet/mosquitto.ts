/** A Mosquitto broker on loopback, with the settings of docs/guide/fleet.md. */

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { adopt, end, findOnPath, isExecutable } from "../../board/programs.js";

/** Debian puts it where only root's PATH looks. */
export const MOSQUITTO = findOnPath("mosquitto") ?? ["/usr/sbin/mosquitto"].find(isExecutable);

export class Mosquitto {
  private child: ChildProcess | undefined;

  /** `folder` holds its settings and what it saves. `settings` are further lines of them. */
  static async start(folder: string, settings = ["allow_anonymous true"]): Promise<Mosquitto> {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const { port } = server.address() as AddressInfo;
    await once(server.close(), "close");
    const lines = [
      `user ${userInfo().username}`,
      "persistence true",
      `persistence_location ${folder}/`,
      "autosave_interval 5",
      "max_queued_messages 1000000",
      "set_tcp_nodelay true",
      `listener ${port} 127.0.0.1`,
    ];
    const broker = new Mosquitto(port, join(folder, "mosquitto.conf"));
    writeFileSync(broker.config, `${[...lines, ...settings].join("\n")}\n`);
    await broker.run();
    return broker;
  }

  private constructor(
    readonly port: number,
    private readonly config: string,
  ) {}

  get url(): string {
    return `mqtt://127.0.0.1:${this.port}`;
  }

  /** Resolves once it takes connections. */
  run(): Promise<void> {
    if (!MOSQUITTO) throw new Error("mosquitto is not installed; Debian's package has that name");
    const child = adopt(spawn(MOSQUITTO, ["-c", this.config], { stdio: ["ignore", "ignore", "pipe"] }));
    this.child = child;
    return new Promise((running, failed) => {
      let log = "";
      child.stderr.on("data", (text) => {
        log = (log + text).slice(-2000);
        if (/version \S+ running/.test(log)) running();
      });
      child.on("close", () => failed(new Error(`mosquitto stopped: ${log}`)));
    });
  }

  /** By default it gets no time to save. */
  async kill(signal?: NodeJS.Signals): Promise<void> {
    if (this.child) await end(this.child, signal);
  }
}
