import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { hasSocat, openPtyPair } from "../../../hil/board/pty.js";
import { directionSettings, NO_FAULTS } from "../../../hil/ether/index.js";
import { parseAdjustment } from "../../../hil/proxy/adjustment.js";
import { loadRadio } from "../../../hil/scenario/radio.js";
import { runCli, startCli, tempDir, until } from "../../support/cli.js";

async function client(address: string) {
  const socket = connect(Number(new URL(address).port), "127.0.0.1");
  onTestFinished(() => void socket.destroy());
  const chunks: Buffer[] = [];
  socket.on("data", (chunk) => chunks.push(chunk)).on("error", () => {});
  await once(socket, "connect");
  return { socket, received: () => Buffer.concat(chunks) };
}

async function startProxy(...args: string[]) {
  const cli = startCli(["hil", "proxy", ...args, "--json"]);
  const lines = () =>
    cli
      .stdout()
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  await cli.waitFor(/"settings".*\n/);
  /** Types a line, and waits for its answer. */
  async function type(line: string) {
    const before = lines().length;
    cli.child.stdin.write(`${line}\n`);
    return until(() => lines()[before]);
  }
  return { ...cli, ...lines()[0], type, lines };
}

describe("a typed change", () => {
  it.each([
    ["down dropPackets 5%, delay=200 ms", "down", { packetDrop: 0.05, delayMs: 200 }],
    ["outage", "both", { outage: true }],
    ["UP hold: off", "up", { held: false }],
    ["up heal", "up", NO_FAULTS],
  ])("%j is understood", (line, direction, settings) => {
    expect(parseAdjustment(line)).toEqual({ direction, settings });
  });

  it.each([
    ["dealy 5ms", 'did you mean "delay"?'],
    ["delay 1,5s", "ambiguous"],
    ["down", "no setting is named"],
  ])("%j is refused", (line, message) => {
    expect(() => parseAdjustment(line)).toThrow(message);
  });
});

it("injects faults at the rates asked, in the direction asked, and changes while it runs", async () => {
  const proxy = await startProxy(
    "listen:0",
    "listen:0",
    "--baud",
    "2000000",
    "--set",
    "up bitErrorRate 1e-3, loseBytes 2%",
  );
  const [ground, aircraft] = [await client(proxy.ground), await client(proxy.aircraft)];
  const zeros = Buffer.alloc(200_000);
  aircraft.socket.write(zeros);
  await until(() => ground.received().length === zeros.length);
  expect(ground.received().equals(zeros)).toBe(true);

  ground.socket.write(zeros);
  await until(async () => {
    const { up } = (await proxy.type("stats")).counters;
    return aircraft.received().length + up.bytesLost === zeros.length;
  });
  const damaged = aircraft.received();
  const flipped = damaged.reduce((sum, byte) => sum + byte.toString(2).replaceAll("0", "").length, 0);
  // Within four standard deviations of a Poisson count.
  for (const [count, mean] of [
    [zeros.length - damaged.length, zeros.length * 0.02],
    [flipped, damaged.length * 8e-3],
  ]) {
    expect(Math.abs(count - mean)).toBeLessThan(4 * Math.sqrt(mean));
  }

  proxy.child.stdin.write("up nonsense\n");
  await proxy.waitFor(/nonsense: unknown key/);
  expect((await proxy.type("up heal")).settings.up).toEqual({ delay: "20ms" });
  ground.socket.write(zeros.subarray(0, 5000));
  await until(() => aircraft.received().length === damaged.length + 5000);
  expect(aircraft.received().subarray(damaged.length).some(Boolean)).toBe(false);
  await proxy.type("quit");
  expect((await proxy.exited).code).toBe(0);
});

describe.skipIf(!hasSocat())("between pseudo-terminals (needs socat)", () => {
  it("the probe recovers the proxy's settings within 15%", async () => {
    const folder = tempDir();
    const [ground, aircraft, out] = ["ground", "aircraft", "radio.yaml"].map((name) => join(folder, name));
    // Long times and many errors, so that neither a busy computer nor chance accounts for 15%.
    const settings = "delay 400ms, airRate 40000 B/s, buffer 40000, dropPackets 20%, bitErrorRate 1e-3";
    const proxy = await startProxy(`pty:${ground}`, `pty:${aircraft}`, "--baud", "921600", "--set", settings);
    const probe = await runCli([
      "hil",
      "probe",
      ground,
      aircraft,
      "--baud",
      "921600",
      "--seconds",
      "3",
      "--flood-seconds",
      "2",
      "--out",
      out,
    ]);
    expect(probe.code, probe.stderr).toBe(0);
    const wanted = {
      delayMs: 400,
      airBytesPerSecond: 40_000,
      bufferBytes: 40_000,
      packetDrop: 0.2,
      bitErrorRate: 1e-3,
    };
    for (const direction of ["up", "down"] as const) {
      const found = directionSettings(loadRadio(out), direction);
      for (const [name, value] of Object.entries(wanted)) {
        expect(Math.abs(found[name] / value - 1), `${name}\n${probe.stdout}`).toBeLessThan(0.15);
      }
    }
    expect((await proxy.stop()).code).toBe(0);
    expect(existsSync(ground)).toBe(false);
  }, 300_000);

  it("the proxy removes its terminals at a hang-up", async () => {
    const folder = tempDir();
    const paths = ["ground", "aircraft"].map((name) => join(folder, name));
    const cli = startCli(["hil", "proxy", ...paths.map((path) => `pty:${path}`)]);
    await cli.waitFor(/<->/);
    expect(paths.filter(existsSync)).toEqual(paths);
    expect((await cli.stop("SIGHUP")).code).toBe(0);
    expect(paths.filter(existsSync)).toEqual([]);
  });

  it("the proxy fails when a port is unplugged, and replaces no file", async () => {
    const cable = await openPtyPair();
    const proxy = await startProxy(cable.a, "listen:0");
    await cable.close();
    expect(await proxy.exited).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`${cable.a} closed`),
    });
    const precious = join(tempDir(), "notes.txt");
    writeFileSync(precious, "");
    expect((await runCli(["hil", "proxy", `pty:${precious}`, "listen:0"])).stderr).toContain("exists");
  });
});
