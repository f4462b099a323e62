import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { findOnPath } from "../../../hil/board/programs.js";
import { seededRandom } from "../../../hil/random.js";
import { startCli, tempDir, until } from "../../support/cli.js";
import { bareAircraft, every, rawPayloads, serveRadio } from "../../support/far-end.js";
import { objectionsTo } from "../../support/mcap.js";
import { indexedMcap, mcapEntries } from "../../support/recording.js";

const KILLS = 50;

describe("kiteline ground", () => {
  it(`records every message once and in order through ${KILLS} SIGKILLs on a lossy link`, async () => {
    const cwd = tempDir();
    const radio = await serveRadio({ packetDrop: 0.03, packetDuplicate: 0.02, bitErrorRate: 2e-5 });
    const aircraft = bareAircraft(radio);
    const random = seededRandom(1);
    const stopOffering = every(10, () => aircraft.offer(1, 12 + Math.floor(random() * 40)));
    const start = () => startCli(["ground", "--port", radio.port, "--no-console"], { cwd });

    let startUpMs = 0;
    for (let kill = 0; kill < KILLS; kill++) {
      const startedMs = performance.now();
      const ground = start();
      if (kill % 5 === 4) {
        // Somewhere about the repair and the handshake.
        await sleep(startUpMs * (0.6 + 0.4 * random()));
      } else {
        await ground.waitFor(/"kind":"raw"/);
        startUpMs = performance.now() - startedMs;
        await sleep(random() * 250);
      }
      expect((await ground.stop("SIGKILL")).code).toBeNull();
    }
    const last = start();
    await last.waitFor(/"kind":"raw"/);
    stopOffering();
    await until(() => aircraft.backlogBytes() === 0);
    expect((await last.stop()).code).toBe(0);

    // A kill may cut a write short, and the repair then keeps those bytes in a file beside the recording.
    const names = readdirSync(join(cwd, "recordings")).filter((name) => !name.includes(".mcap.damaged-"));
    expect(names).toHaveLength(1);
    const path = join(cwd, "recordings", names[0]);
    const entries = mcapEntries(path);
    expect(aircraft.accepted.length).toBeGreaterThan(500);
    expect(rawPayloads(entries)).toEqual(aircraft.accepted);
    expect(entries.filter(({ id }) => id).map(({ id }) => id.index)).toEqual(
      aircraft.accepted.map((_, at) => at),
    );
    expect(entries.filter(({ kind }) => kind === "loss")).toEqual([]);
    expect(objectionsTo(readFileSync(path))).toEqual([]);
    expect(rawPayloads((await indexedMcap(path)).entries)).toEqual(aircraft.accepted);
  }, 400_000);

  it.skipIf(!findOnPath("prlimit"))(
    "stops acknowledging while its file cannot grow, says so, and goes on (needs prlimit)",
    async () => {
      const path = join(tempDir(), "flight.mcap");
      const radio = await serveRadio();
      const aircraft = bareAircraft(radio);
      const ground = startCli(["ground", "--port", radio.port, "--record", path, "--no-console"]);
      const limitFile = (bytes) =>
        execFileSync("prlimit", [`--pid=${ground.child.pid}`, `--fsize=${bytes}:`]);
      aircraft.offer(10);
      await until(() => aircraft.backlogBytes() === 0);

      limitFile(statSync(path).size + 1);
      await ground.waitFor(/Telemetry is not acknowledged.*cannot record to .*flight\.mcap/);
      aircraft.offer(10);
      const heldBytes = aircraft.backlogBytes();
      await ground.waitFor(/"index":19\}[\s\S]*("kind":"status"[\s\S]*){2}/);
      expect(aircraft.backlogBytes()).toBe(heldBytes);

      limitFile("unlimited");
      await ground.waitFor(/Recording again/);
      await until(() => aircraft.backlogBytes() === 0);
      expect((await ground.stop("SIGTERM")).code).toBe(0);
      expect(rawPayloads(mcapEntries(path))).toEqual(aircraft.accepted);
    },
  );
});
