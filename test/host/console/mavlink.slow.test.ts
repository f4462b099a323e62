/** A bridged flight, in a real browser. */

import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { messages as bridgeMessages } from "../../../firmware/examples/mavlink/bridge.js";
import { Player } from "../../../host/flight/player.js";
import { openRecording } from "../../../host/record/reader.js";
import { tempDir, until } from "../../support/cli.js";
import { bridgedIn, heartbeat, statusTexts, written } from "../../support/mavlink-peer.js";
import { sampleFlight } from "../../support/sample-flight.js";
import { bridgedFlight } from "../../support/survey-flight.js";
import { catalogOf, START_MS, sample, writeRecording } from "../../support/synthetic-flight.js";
import {
  brokenNumbers,
  chartSummary,
  countBeeps,
  inSight,
  open,
  press,
  SIZES,
  shareBrowser,
  shownValue,
  shows,
} from "./pages.js";
import { startScripted } from "./scripted.js";

shareBrowser();

const BRIDGE = catalogOf(bridgeMessages);
const reads = (page, path, text) => shows(page, `[data-field="${path}"] .value`, text);

it("opens on what a pilot wants, keeps other senders apart, and tells of texts and dropped frames", async () => {
  const { url, add, flight, setStatus } = await startScripted({}, BRIDGE);
  const down = (atMs, ...frames) => add(bridgedIn(BRIDGE, atMs, ...frames));
  const place = { lat: 473_977_420, lon: 85_455_940 };
  const tracker = { system: 2 };
  down(0, heartbeat({ type: 5 }, tracker), written("GLOBAL_POSITION_INT", { lat: 1e7, lon: 1e7 }, tracker));
  down(
    100,
    heartbeat({ custom_mode: 5, base_mode: 129 }),
    written("GLOBAL_POSITION_INT", { ...place, alt: 593_000, relative_alt: 3000 }),
    written("GPS_RAW_INT", { ...place, fix_type: 3, satellites_visible: 11 }),
    written("SYS_STATUS", { voltage_battery: 12_200 }),
    written("VFR_HUD", { groundspeed: 4.2, alt: 593 }),
    written("ATTITUDE", { roll: Math.PI / 6 }),
    written("ATTITUDE", { roll: -1.5 }, { component: 154 }),
    ...statusTexts(1, "barometer calibration complete", 0, { version: 1 }),
  );
  const page = await open(url);
  await reads(page, "vehicle_mode.mode", "LOITER");
  const first = {
    "mode.armed": "yes",
    "height.above_home": "3.0",
    "speed.groundspeed": "4.2",
    "battery.voltage": "12.20",
    "gps.fix": "3D FIX",
    "attitude.roll": "30.0",
  };
  for (const [path, text] of Object.entries(first))
    expect(await shownValue(page, `vehicle_${path}`)).toBe(text);
  expect(await page.locator("#horizon g").getAttribute("transform")).toMatch(/^rotate\(-30\)/);
  await shows(page, "#position", /Above home\s*3\.0 m/);
  await shows(page, "#position", "47.397742");
  await shows(page, "#health", "Complete up to");
  expect(await page.locator("#values section").count()).toBe(6);
  expect(flight.state().alarms).toEqual([]);

  await page.getByLabel("Search the values").fill("attitude roll");
  await reads(page, "ATTITUDE_1_154.roll", "-1.5");
  expect(await shownValue(page, "ATTITUDE.roll")).toBe("0.5235988");
  await page.getByLabel("Search the values").fill("hud");
  await shows(page, '[data-field="VFR_HUD.alt"]', /above sea level\s*593\s*m/);
  await page.locator('[data-field="VFR_HUD.alt"]').click();
  await shows(page, "figcaption", "VFR_HUD");

  const long = "Battery 1 is low: 10.20 V, with 2450 mAh used and more than a mile to go";
  down(200, ...statusTexts(2, long, 9));
  await shows(page, "#alerts", long);
  await page.getByRole("tab", { name: /Aircraft log/ }).click();
  await shows(page, "#log", long);
  expect(await page.locator("#log > li").count()).toBe(2);

  const counts = (atMs, dropped) =>
    add(sample(BRIDGE, "bridge", { forwarded: 9, dropped, junkBytes: 0, overruns: 0 }, atMs));
  const alarm = page.locator("#alerts li", { hasText: "bridge.dropped" });
  counts(1000, 0);
  counts(2000, 5);
  await alarm.waitFor();
  add(sample(BRIDGE, "gap", { dropped: 5 }, 2500));
  setStatus();
  await page.getByText("With gaps up to").waitFor();
  expect(await page.getByText("Complete up to").isVisible()).toBe(false);
  add({ kind: "event", level: "info", code: "acknowledged:bridge.dropped", text: "" });
  counts(3000, 5);
  counts(7000, 5);
  await alarm.waitFor({ state: "detached" });
  counts(30_000, 6);
  await alarm.waitFor();
  expect(flight.state().alarms.map(({ key }) => key)).toEqual(["error", "bridge.dropped", "bridge.dropped"]);
});

it("a real flight's battery falls and sounds its alarm, and its height is charted", async (context) => {
  const entries = [...bridgedFlight(sampleFlight(context).records)];
  const { url, add, flight } = await startScripted({}, entries[0].catalog);
  const flown = [];
  const flyTo = (seconds) => {
    while (entries[flown.length].timeMs <= START_MS + seconds * 1000) flown.push(add(entries[flown.length]));
  };
  flyTo(200);
  const page = await open(url);
  await shows(page, "#battery", /12\.2\d V/);
  flyTo(480);
  await shows(page, "#battery", /8\.7\d V/);
  await shows(page, "#position", /Above home\s*2\.8 m/);
  await press(page, "Acknowledge");
  await page.locator("#acknowledge").waitFor({ state: "hidden" });
  const beeps = await countBeeps(page);
  flyTo(484.3);
  await shows(page, "#alerts", "Low Battery!");
  await expect.poll(beeps, { timeout: 30_000 }).toBeGreaterThan(0);
  await press(page, "10 min");
  await expect.poll(() => chartSummary(page), { timeout: 30_000 }).toMatch(/above_home.*\d{3} points/);
  expect(await brokenNumbers(page)).toEqual([]);

  const phone = await open(url, SIZES.phone);
  await shows(phone, "#position", /Above home\s*\d\.\d m/);
  for (const part of ["#battery", "#position .figures", "#alerts"])
    expect(await inSight(phone, part), part).toBe(true);

  const path = join(tempDir(), "flight.mcap");
  await writeRecording(path, flown);
  const recording = await openRecording(path);
  const player = new Player(recording);
  onTestFinished(() => {
    player.close();
    recording.close();
  });
  await player.load();
  expect(player.state().readings).toEqual(flight.state().readings);
  const sounded = new Set(player.state().allAlarms.map(({ text }) => text));
  expect([...sounded]).toEqual(["PreArm: Need 3D Fix", "Arm: Throttle too high", "Low Battery!"]);
  void player.run();
  player.steer({ positionMs: START_MS + 480_000 });
  await until(() => player.state().nowMs === START_MS + 480_000);
  expect(player.state().readings.vehicle_battery.values.voltage).toBe(8.71);
}, 180_000);
