import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import {
  BROKER_SKIP_NOTE,
  hasBroker,
  startBroker,
  startFleet,
  startFlying,
  subscribe,
} from "../../support/broker.js";
import { until } from "../../support/cli.js";
import { open, press, SIZES, shareBrowser, shows } from "../console/pages.js";

shareBrowser();

const eventually = (condition) => until(async () => (await condition()) || sleep(100));
/** How many points the lines of one kind are drawn with. */
const pointsOf = (page, kind) =>
  page
    .locator(`#map .track.${kind}`)
    .evaluateAll((lines) => lines.flatMap((line) => line.getAttribute("d").match(/L/g) ?? []).length);

async function startClub() {
  const broker = await startBroker();
  return { broker, fleet: await startFleet(broker.url) };
}

describe.skipIf(!hasBroker)(`the fleet's page${BROKER_SKIP_NOTE}`, () => {
  it("has the track of a flight under way when it opens, and fills in an outage", async () => {
    const { broker, fleet } = await startClub();
    const flying = await startFlying(broker.url, { latitude: 47 });
    const [{ catalog }] = await new Promise<[{ catalog }]>((found) => {
      flying.station.on("entry", (entry) => entry.kind === "definitions" && found([entry]));
      flying.reboot(7);
    });
    await flying.land();
    const { send } = await subscribe(broker.url, "nothing");
    const startMs = Date.now() + 1000;
    // A zigzag, so that every fix is a corner.
    const fly = async (from, to) => {
      for (let second = from; second < to; second++) {
        const values = { latitude: 47 + second / 1e3, longitude: 8 + (second % 2) / 1e3, satellites: 9 };
        const [timeMs, id] = [startMs + 1000 * second, { stream: 7, index: 1000 + second }];
        const fix = { kind: "telemetry", name: "gps", catalogId: catalog.id, id, values };
        await send("kiteline/glider/telemetry/gps", { ...fix, timeMs: timeMs + 60_000, sampleMs: timeMs });
      }
    };
    await fly(0, 10);
    await fly(30, 40);
    await eventually(async () => (await fleet.state()).aircraft[0].position?.fix.latitude === 47.039);

    const page = await open(fleet.pageUrl);
    await eventually(
      async () => (await pointsOf(page, "flown")) >= 18 && (await pointsOf(page, "gaps")) === 1,
    );
    await fly(10, 30);
    await eventually(
      async () => (await pointsOf(page, "flown")) >= 39 && (await pointsOf(page, "gaps")) === 0,
    );

    // As after a restart of the server.
    const json = { ...(await fleet.state()), aircraft: [] };
    await page.route("**/api/fleet", (route) => route.fulfill({ json }));
    await eventually(async () => (await page.locator("#fleet > li, .pin.aircraft").count()) === 0);
  });

  it.each(["desk", "phone"])("follows any aircraft, on a %s", async (size) => {
    const { broker, fleet } = await startClub();
    await startFlying(broker.url, { aircraft: "alpha", latitude: 47 });
    const bravo = await startFlying(broker.url, { aircraft: "bravo", station: "car", latitude: 47.01 });
    const page = await open(fleet.pageUrl, SIZES[size]);
    const offCentre = async (name) => {
      const [map, pin] = await Promise.all(
        [page.locator("#map"), page.locator(".pin.aircraft", { hasText: name })].map((each) =>
          each.boundingBox(),
        ),
      );
      return Math.hypot(
        pin.x + pin.width / 2 - map.x - map.width / 2,
        pin.y + pin.height / 2 - map.y - map.height / 2,
      );
    };
    await press(page, "Follow bravo");
    bravo.values.latitude = 47.2;
    await eventually(async () => (await offCentre("alpha")) > 1000 && (await offCentre("bravo")) < 5);
    await page.getByRole("button", { name: "Follow bravo", pressed: true }).waitFor();

    // A server that has restarted knows of no aircraft until it hears them again.
    const json = { ...(await fleet.state()), aircraft: [] };
    await page.route("**/api/fleet", (route) => route.fulfill({ json }));
    await eventually(async () => (await page.locator(".pin.aircraft").count()) === 0);
    await page.unroute("**/api/fleet");
    const follow = page.getByRole("button", { name: "Follow bravo" });
    expect(await follow.getAttribute("aria-pressed")).toBe("true");

    await press(page, "Follow alpha");
    await eventually(async () => (await offCentre("alpha")) < 5);
    expect(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth)).toBe(true);
  });

  it("leads to a console without sticks, and back; both say that the server is lost, and count on", async () => {
    const { broker, fleet } = await startClub();
    await startFlying(broker.url, { latitude: 47 });
    const page = await open(fleet.pageUrl, SIZES.phone);
    await page.getByRole("link", { name: "glider" }).click();
    await shows(page, "#link", "Link up");
    await page.locator('[data-field="gps.latitude"]').waitFor({ state: "attached" });
    expect(await page.locator("#sticks").getAttribute("hidden")).not.toBeNull();
    await page.getByRole("link", { name: "Fleet" }).click();
    await shows(page, ".heard", /Last fix \d+ s ago/);
    const other = await open(`${fleet.pageUrl}aircraft/glider/`);
    await shows(other, "#link", "Link up");

    await fleet.stop("SIGKILL");
    for (const each of [page, other]) await shows(each, "#link", "No fleet server");
    await shows(other, "#alerts", /fleet/);
    const age = async () => Number(/Last fix (\d+) s/.exec(await page.locator(".heard").innerText())[1]);
    const before = await age();
    await eventually(async () => (await age()) >= before + 2);
  });
});
