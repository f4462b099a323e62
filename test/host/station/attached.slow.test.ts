import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { startServices } from "../../../host/cli/services.js";
import { Station } from "../../../host/station/station.js";
import { until } from "../../support/cli.js";
import { StationFlight } from "../../support/station-flight.js";
import { bundleApp } from "../../support/typed-flight.js";
import { openStream } from "../console/rig.js";
import { messages } from "./typed-app.js";
import { typedRig } from "./typed-rig.js";

/** A station with its console, whose time passes at about the real pace. */
async function serve(flight, options = {}) {
  const station = await flight.open();
  const services = await startServices(station, { httpPort: 0, ...options });
  const stop = async () => {
    await services.close();
    await station.close();
  };
  onTestFinished(stop);
  await station.ready();
  (async () => {
    for (;;) await Promise.all([station.wait(20), sleep(20)]);
  })().catch(() => {});
  return { station, stop, url: services.url };
}

async function attach(url, options = {}) {
  const script = await Station.attach(url, { messages, ...options });
  onTestFinished(() => script.close());
  return script;
}

it("has the same calls, in the order given, and the same refusals", async () => {
  const flight = await typedRig();
  const { url, station } = await serve(flight, { httpToken: "0123456789abcdef" });
  const marks = [];
  station.on("entry", (entry) => entry.kind === "marker" && marks.push(entry.text));
  const script = await attach(url);

  const results = await Promise.all([1, 2, 3, 0].map((amplitude) => script.send.doublet({ amplitude })));
  expect(results.map(({ reply, reason }) => reply?.count ?? reason)).toEqual([1, 2, 3, "too small"]);
  expect(results[0].reply.tag).toEqual(Uint8Array.of(1, 255));
  for (const gain of [7, 7]) expect(await script.set.gain(gain)).toEqual({ outcome: "done" });
  expect(script.parameters).toEqual({ gain: 7, mode: "soft" });
  const climb = script.collect("gps");
  const { altitude } = await script.waitFor("gps");
  await script.waitFor("gps", (gps) => gps.altitude > altitude + 1);
  expect((await climb.stop()).map(({ values }) => values.altitude)).toContain(altitude + 1);

  await expect(script.send.doublet({ amplitude: 11 })).rejects.toThrow(/amplitude/);
  await expect(script.set.gain(-1)).rejects.toThrow(/gain/);
  await expect(script.send.cut()).rejects.toThrow(/hazardous/);
  await script.send.cut({}, { confirm: true });
  expect(flight.board.printed).toEqual(["cut"]);

  await expect(Station.attach(new URL(url).origin)).rejects.toThrow(/cannot attach.*token is missing/);
  await expect(Station.attach("/dev/ttyUSB0")).rejects.toThrow(/give the address/);
  const other = await attach(url, { messages: { beep: messages.hang } });
  await expect(other.ready()).rejects.toThrow(/disagree.*no message "beep"/);

  void script.mark("last words");
  await script.close();
  expect(marks).toEqual(["last words"]);
});

it("never takes the sticks from a page, and gives them up to one", async () => {
  const { url, station } = await serve(await typedRig());
  const [script, second, page] = [await attach(url), await attach(url), await openStream(url)];
  const refusal = (of) => {
    try {
      of.send.sticks({ roll: of === script ? 0.2 : 0.9 });
    } catch (error) {
      return error.message;
    }
  };
  await until(() => !refusal(script) && station.latest.held?.roll === 0.2 && page.state.pilot === "script");
  expect(await until(() => refusal(script) ?? refusal(second))).toMatch(/another script has the sticks/);

  page.send({ type: "take" });
  const keepAlive = setInterval(() => page.send({ type: "take" }), 200);
  onTestFinished(() => clearInterval(keepAlive));
  expect(await until(() => refusal(script))).toMatch(/a page has the sticks/);
  // A script that has not heard of the page yet is refused by the station.
  const late = await openStream(url);
  late.send({ type: "take", script: true });
  await until(() => late.errors.length > 0 && page.state.pilot === "you");
  expect(late.errors).toEqual([expect.stringContaining("Another page has control")]);
  expect((await script.send.doublet({ amplitude: 1 })).outcome).toBe("done");
});

it("survives the station's restart, repeats nothing, and fails clearly when it stays away", async () => {
  const flight = await typedRig();
  const first = await serve(flight);
  const script = await attach(first.url, { reconnectMs: 50_000 });
  const impatient = await attach(first.url, { reconnectMs: 100 });
  const [hanging, climb] = [script.send.hang(), script.collect("gps")];
  await until(() => flight.board.printed.length > 0);
  const altitude = script.latest.gps?.altitude ?? 0;
  const high = script.waitFor("gps", (gps) => gps.altitude > altitude + 8);

  await first.stop();
  expect(await hanging).toMatchObject({ outcome: "unknown" });
  await expect(impatient.waitFor("gps", () => false)).rejects.toThrow(/has been away for over 100 ms/);
  await expect(Station.attach(first.url)).rejects.toThrow(
    /cannot attach.*connection refused; start "kiteline ground"/,
  );
  const meanwhile = script.send.doublet({ amplitude: 1 });

  await serve(flight, { httpPort: Number(new URL(first.url).port) });
  expect((await meanwhile).reply.count).toBe(1);
  await high;
  await expect(climb.stop()).rejects.toThrow(/the station was away/);
  expect(flight.board.printed).toEqual(["hang"]);
});

it("takes no sample for a present one if the aircraft restarted while the station was away", async () => {
  const { code } = await bundleApp(`import { defineMessages, startApp } from "kiteline/firmware";
    const app = startApp(defineMessages({ mode: { kind: "telemetry", fields: { armed: { type: "bool" } } } }), {});
    globalThis.arm = () => app.send.mode({ armed: true });`);
  const rig = new StationFlight(code);
  const open = (name) => ({ open: () => rig.startStation({ record: join(rig.folder, name) }) });
  const first = await serve(open("first.mcap"));
  const script = await attach(first.url, { messages: undefined });
  const armed = (timeoutMs) => script.waitFor("mode", (mode) => mode.armed, { timeoutMs });
  rig.board.evaluate("arm()");
  await armed();

  await first.stop();
  rig.reboot();
  await serve(open("second.mcap"), { httpPort: Number(new URL(first.url).port) });
  await script.ready();
  await expect(armed(100)).rejects.toThrow(/no "mode" passed the test/);
});
