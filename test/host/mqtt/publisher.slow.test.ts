import { execFileSync, spawn } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { SimulatedStation } from "../../../hil/benchmarks/fleet/simulated-station.js";
import { readBroker } from "../../../host/mqtt/options.js";
import { levelOf } from "../../../host/mqtt/topics.js";
import { Rotation } from "../../../host/record/rotation.js";
import {
  BROKER_SKIP_NOTE,
  hasBroker,
  startBroker,
  startSimulatedStation,
  subscribe,
} from "../../support/broker.js";
import { startCli, tempDir, until } from "../../support/cli.js";
import { serveRadio } from "../../support/far-end.js";

const DEMO = ["demo", "--board", "stand-in", "--radio", "clean", "--no-console"];
/** A station with a silent radio. */
const startGround = async (args, env) =>
  startCli(["ground", "--port", (await serveRadio()).port, "--no-console", ...args], { env, cwd: tempDir() });
const indexesIn = (subscriber) => subscriber.bodies().flatMap(({ id }) => (id ? [id.index] : []));
const upTo = (count) => [...Array(count).keys()];

describe.skipIf(!hasBroker)(`a station with --mqtt${BROKER_SKIP_NOTE}`, () => {
  it("shows the demo's samples to mosquitto_sub, keeps its definitions, and leaves a will", async () => {
    const broker = await startBroker();
    const sub = spawn("mosquitto_sub", [
      "-h",
      "127.0.0.1",
      "-p",
      `${broker.port}`,
      "-v",
      "-t",
      "kiteline/+/telemetry/#",
    ]);
    onTestFinished(() => void sub.kill());
    let printed = "";
    sub.stdout.on("data", (text) => (printed += text));
    const demo = startCli([...DEMO, "--mqtt", broker.url, "--mqtt-name", "hill"], { cwd: tempDir() });
    const [, json] = await until(() => /^kiteline\/[^/]+\/telemetry\/flight (.*)\n/m.exec(printed));
    await until(() => demo.stdout().includes(`${json}\n`));

    const late = await subscribe(broker.url, "kiteline/#");
    await until(() => late.messages.some(({ topic }) => topic.endsWith("/status")));
    expect(
      late.messages
        .filter(({ retain }) => retain)
        .map(({ body }) => body.kind ?? body)
        .sort(),
    ).toEqual([{ station: "hill", online: true }, "definitions"]);
    await demo.stop("SIGKILL");
    await until(() =>
      late.messages.some(({ topic, body }) => topic === "kiteline/@stations/hill" && !body.online),
    );
  });

  it("catches up on every recording that was closed while the broker was down", async () => {
    const [broker, folder] = [await startBroker(), tempDir()];
    const lasting = { clientId: "keeper", clean: false, properties: { sessionExpiryInterval: 600 } };
    const subscriber = await subscribe(broker.url, "kiteline/glider/#", lasting);
    await broker.kill("SIGTERM");
    const station = await startSimulatedStation(broker.url, "hill", join(folder, "0.mcap"));
    let files = 0;
    station.recorder.rotation = new Rotation({ rotateBytes: 1 }, () => join(folder, `${++files}.mcap`));
    station.connect("glider");
    for (const index of upTo(40)) {
      station.sample(index);
      if (index % 10 === 9) await station.flush();
    }
    expect(files).toBe(3);
    await broker.run();
    await until(() => new Set(indexesIn(subscriber)).size === 40);
  });

  it("sends live values first while it catches up on a broker that was down, and then all the rest", async () => {
    const broker = await startBroker();
    const subscriber = await subscribe(broker.url, "kiteline/glider/#", {
      clientId: "keeper",
      clean: false,
      properties: { sessionExpiryInterval: 600 },
    });
    await broker.kill("SIGTERM");
    const station = await startSimulatedStation(broker.url, "hill");
    station.connect("glider");
    for (const index of upTo(5000)) station.sample(index);
    await broker.run();
    await until(() => indexesIn(subscriber).length > 0);
    station.sample(5000);
    await until(() => new Set(indexesIn(subscriber)).size === 5001);
    expect(indexesIn(subscriber).indexOf(5000)).toBeLessThan(indexesIn(subscriber).indexOf(4999));
  });

  it("leaves in the recording what the broker is too slow for, and sends that too", async () => {
    const broker = await startBroker();
    const subscriber = await subscribe(broker.url, "kiteline/#");
    const station = await startSimulatedStation(broker.url, "hill");
    station.connect("glider");
    await until(() => subscriber.bodies().some(({ code }) => code === "broker"));
    for (const index of upTo(3000)) station.sample(index);
    await until(() => new Set(indexesIn(subscriber)).size === 3000);
  });

  it("sends at its next start what an earlier recording still owes, each under its own aircraft", async () => {
    const [broker, folder] = [await startBroker(), tempDir()];
    await broker.kill();
    const first = await startSimulatedStation(broker.url, "hill", join(folder, "1.mcap"));
    for (const [index, name] of ["glider", "a/b+#"].entries()) {
      first.connect(name);
      first.sample(index);
    }
    await first.close();
    await broker.run();
    const subscriber = await subscribe(broker.url, "kiteline/+/telemetry/#");
    const second = await startSimulatedStation(broker.url, "hill", join(folder, "2.mcap"));
    await until(() => subscriber.messages.length === 2);
    await second.close();

    const third = await startSimulatedStation(broker.url, "hill", join(folder, "3.mcap"));
    third.sample(2);
    await until(() => indexesIn(subscriber).includes(2));
    await third.close();
    expect([...new Set(subscriber.messages.map(({ topic }) => topic))]).toEqual(
      ["glider", "a%2Fb%2B%23", "unnamed@hill"].map((level) => `kiteline/${level}/telemetry/flight`),
    );
    expect(indexesIn(subscriber).filter((index) => index < 2)).toEqual([0, 1]);
  });

  it("logs in over TLS, says what the guide's access list refuses, and never shows the password", async () => {
    const folder = tempDir();
    const at = (name) => join(folder, name);
    const subject = ["-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1"];
    execFileSync(
      "openssl",
      ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", at("key"), "-out", at("ca"), ...subject],
      { stdio: "ignore" },
    );
    const password = "tr0ub4dor ä";
    writeFileSync(at("users"), `hill:${password}\nwatcher:${password}\n`, { mode: 0o600 });
    execFileSync("mosquitto_passwd", ["-U", at("users")]);
    const guide = readFileSync(new URL("../../../docs/guide/fleet.md", import.meta.url), "utf8");
    writeFileSync(at("acl"), /```\n(user hill\n[^`]*)/.exec(guide)[1], { mode: 0o600 });
    writeFileSync(at("password"), `\ufeff${password}\r\n`, "utf16le");
    const broker = await startBroker([
      `certfile ${at("ca")}`,
      `keyfile ${at("key")}`,
      `password_file ${at("users")}`,
      `acl_file ${at("acl")}`,
    ]);
    const url = (user) => `mqtts://${user}@127.0.0.1:${broker.port}`;
    const watcher = await subscribe(url("watcher"), "kiteline/#", { password, ca: readFileSync(at("ca")) });

    const start = (user, args, env = {}) =>
      startGround(["--mqtt", url(user), "--mqtt-name", user, ...args], env);
    const runs = await Promise.all([
      start("hill", ["--mqtt-ca", at("ca"), "--mqtt-password-file", at("password")]),
      start("watcher", ["--mqtt-ca", at("ca")], { KITELINE_MQTT_PASSWORD: password }),
      start("hill", [], { KITELINE_MQTT_PASSWORD: password }),
    ]);
    const station = await SimulatedStation.open(
      at("flight.mcap"),
      await readBroker({ mqtt: url("hill"), mqttCa: at("ca"), mqttPasswordFile: at("password") }),
      "hill",
    );
    station.connect("glider");
    station.sample(0);
    await until(() => watcher.bodies().some(({ kind }) => kind === "telemetry")).finally(() =>
      station.close(),
    );
    await until(() => watcher.messages.some(({ topic }) => topic === "kiteline/@stations/hill/status"));
    await runs[1].waitFor(/No broker.*Not authorized.*access list/i);
    await runs[2].waitFor(/No broker.*certificate.*--mqtt-ca/);
    for (const run of runs) {
      const { stdout, stderr } = await run.stop();
      expect(stdout + stderr).not.toContain("tr0ub4dor");
    }
  });
});

describe("without a broker", () => {
  it("the MQTT library is not loaded", async () => {
    const report = `data:text/javascript,import { createRequire } from "node:module"; process.on("exit", () => console.error(Object.keys(createRequire("/").cache).join()))`;
    const loaded = async (...args) => {
      const env = { NODE_OPTIONS: `--import=${report.replaceAll(" ", "%20").replaceAll('"', "'")}` };
      const ground = await startGround(args, env);
      await ground.waitFor(/Opened/);
      return /mqtt-packet/.test((await ground.stop()).stderr);
    };
    expect(await loaded()).toBe(false);
    if (hasBroker) expect(await loaded("--mqtt", (await startBroker()).url)).toBe(true);
  });

  it.each([
    [{ mqtt: "broker.local" }, /needs an address/],
    [{ mqtt: "http://broker.local" }, /needs an address/],
    [{ mqtt: "mqtt://hill:hunter2@broker.local" }, /^(?!.*hunter2).*must not hold a password/],
    [{ mqtt: "mqtt://broker.local", mqttCa: "ca.pem" }, /needs an mqtts/],
    [{ mqtt: "mqtts://broker.local", mqttCa: import.meta.filename }, /holds no certificate/],
    [{ mqtt: "mqtt://hill@broker.local", mqttPasswordFile: "no-such-file" }, /cannot read the password file/],
    [{ mqtt: "mqtt://broker.local", mqttName: "a/b" }, /--mqtt-name takes/],
    [{ mqttCommands: true }, /need a broker/],
  ])("%j is refused", async (options, message) => {
    await expect(readBroker(options)).rejects.toThrow(message);
  });

  it("a name is one topic level, and stays readable", () => {
    const names = ["Möwe-2", "a/b", "+", "#", "$SYS", "@stations", "..", "%2F", "x\uffff"];
    expect(names.map(levelOf)).toEqual([
      "Möwe-2",
      "a%2Fb",
      "%2B",
      "%23",
      "%24SYS",
      "%40stations",
      "%2E.",
      "%252F",
      "x%EF%BF%BF",
    ]);
  });
});
