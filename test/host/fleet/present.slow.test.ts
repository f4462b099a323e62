/** The present first, from an aircraft and a station in virtual time, through a real broker to a fleet. */

import { describe, expect, it, onTestFinished } from "vitest";
import { profile } from "../../../hil/ether/index.js";
import { readBroker } from "../../../host/mqtt/options.js";
import { Publisher } from "../../../host/mqtt/publisher.js";
import { BROKER_SKIP_NOTE, hasBroker, openFleet, startBroker, subscribe } from "../../support/broker.js";
import { until } from "../../support/cli.js";
import { StationFlight } from "../../support/station-flight.js";
import { bundleApp } from "../../support/typed-flight.js";

const radio = profile("hc12-9600");
const APP = `import { defineMessages, flashSpool, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    fix: { kind: "telemetry", fields: {
      count: { type: "u16" },
      north: { type: "f64", role: "latitude" },
      east: { type: "f64", role: "longitude" },
    } },
    bulk: { kind: "telemetry", fields: { data: { type: "bytes", maxBytes: 200 } } },
  }), { name: "glider", backlogBytes: 2048, spool: flashSpool() });
  let count = 0;
  globalThis.fill = (left) => { while (left--) app.send.bulk({ data: "x".repeat(200) }); };
  setInterval(() => app.send.fix({ count: ++count, north: 50 + count / 1e4, east: 9 }), 200);`;

const countsIn = (entries) => entries.filter(({ name }) => name === "fix").map(({ values }) => values.count);

describe.skipIf(!hasBroker)(`while a backlog drains${BROKER_SKIP_NOTE}`, () => {
  it("a fleet shows the present, and its recording and the aircraft's topic have each sample once, in order", async () => {
    const broker = await startBroker();
    const watch = await openFleet(broker);
    const stream = await subscribe(broker.url, "kiteline/glider/telemetry/fix");
    const ahead = await subscribe(broker.url, "kiteline/@stations/hill/present");
    const flight = new StationFlight((await bundleApp(APP, { baud: radio.baud })).code, { radio });
    const station = await flight.startStation();
    const publisher = await Publisher.open(station, {
      broker: await readBroker({ mqtt: broker.url }),
      name: "hill",
    });
    onTestFinished(() => publisher.close());
    await until(() => flight.events("broker").length > 0);

    const shown = () => watch.fleet.aircraft.get("glider")?.flight.state();
    const seen = [];
    /** Flies a second at a time. After each, the fleet must come to show what the station does. */
    async function fly(isDone) {
      for (let seconds = 0; !isDone(seconds); seconds++) {
        expect(seconds).toBeLessThan(200);
        await station.wait(1000);
        await until(() => {
          const count = shown()?.readings.fix?.values.count;
          if (count) seen.push(count);
          return count === station.latest.fix?.count;
        });
      }
    }
    await fly(() => station.latest.fix?.count > 10);
    flight.configure("both", { outage: true });
    flight.board.evaluate("fill(80)");
    await fly((seconds) => seconds === 15);
    flight.heal();

    const lead = () => station.latest.fix.count - countsIn(flight.entries).at(-1);
    await fly(() => lead() > 60);
    const now = station.latest.fix;
    expect(watch.cards()[0].position.fix.latitude).toBe(now.north);
    expect(countsIn(stream.bodies()).at(-1)).toBeLessThan(now.count - 60);
    const copy = await until(() => ahead.bodies().find(({ values }) => values.count === now.count));
    expect([copy.aircraft, copy.present, copy.id]).toEqual(["glider", true, undefined]);

    await fly(() => lead() === 0);
    await station.close();
    const all = Array.from({ length: countsIn(flight.entries).at(-1) }, (_, at) => at + 1);
    await until(
      () => stream.messages.length >= all.length && shown().readings.fix.values.count >= all.length,
    );
    expect(watch.fleet.overview().refused).toEqual({});
    await watch.close();
    expect(seen).toEqual(seen.toSorted((a, b) => a - b));
    expect(countsIn(stream.bodies())).toEqual(all);
    expect((await watch.recordings()).map(countsIn)).toEqual([all]);
  });
});
