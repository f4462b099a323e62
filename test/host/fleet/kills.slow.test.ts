import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { seededRandom } from "../../../hil/random.js";
import { BROKER_SKIP_NOTE, hasBroker, startBroker, startFleet, subscribe } from "../../support/broker.js";
import { startCli, tempDir, until } from "../../support/cli.js";
import { serveRadio, typedAircraft } from "../../support/far-end.js";

const APP = `
  import { defineMessages, startApp } from "kiteline/firmware";
  const messages = defineMessages({
    tick: { kind: "telemetry", fields: { count: { type: "u32" } } },
    end: { kind: "telemetry", fields: { total: { type: "u32" } } },
  });
  const app = startApp(messages, { name: "glider" });
  let count = 0;
  const timer = setInterval(() => {
    if (app.link.roomBytes() < 500) return;
    if (!(globalThis as any).landed) count += +app.send.tick({ count });
    else if (app.send.end({ total: count })) clearInterval(timer);
  }, 20);`;

describe.skipIf(!hasBroker)(`a lossy flight${BROKER_SKIP_NOTE}`, () => {
  it("reaches a subscriber whole, and the fleet's recording once, through 20 kills each of broker and station", async () => {
    const [broker, radio, cwd] = [await startBroker(), await serveRadio({ packetDrop: 0.05 }), tempDir()];
    const session = { clientId: "keeper", clean: false, properties: { sessionExpiryInterval: 3600 } };
    const subscriber = await subscribe(broker.url, "kiteline/glider/telemetry/#", session);
    let fleet = await startFleet(broker.url);
    // The sessions themselves must have been saved once.
    await broker.kill("SIGTERM");
    await broker.run();
    const board = await typedAircraft(radio, APP);
    const random = seededRandom(1, "kills");
    const startStation = () =>
      startCli(["ground", "--port", radio.port, "--no-console", "--mqtt", broker.url], { cwd });

    for (let kill = 0; kill < 20; kill++) {
      const station = startStation();
      await station.waitFor(/"name":"tick"/);
      await sleep(random() * 500);
      await broker.kill();
      await sleep(random() * 100);
      await broker.run();
      await sleep(random() * 700);
      await station.stop("SIGKILL");
      if (kill % 7 !== 6) continue;
      await fleet.stop("SIGKILL");
      fleet = await startFleet(broker.url, fleet.folder);
    }
    startStation();
    board.evaluate("landed = true");

    const { total } = (await until(() => subscriber.bodies().find(({ name }) => name === "end"))).values;
    const ticksIn = (entries) => entries.filter(({ name }) => name === "tick");
    const countsIn = (entries) => ticksIn(entries).map(({ values }) => values.count);
    await until(() => new Set(countsIn(subscriber.bodies())).size === total);
    const identities = new Set(
      ticksIn(subscriber.bodies()).map(({ id, values }) => `${id.stream} ${id.index} ${values.count}`),
    );
    expect([total > 500, identities.size]).toEqual([true, total]);
    await until(async () => new Set(countsIn(await fleet.entries())).size === total || sleep(300));
    expect((await fleet.state()).refused).toEqual({});
    await fleet.stop();
    expect(countsIn(await fleet.entries()).sort((a, b) => a - b)).toEqual([...Array(total).keys()]);
  }, 400_000);
});
