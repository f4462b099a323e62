/** What a pilot needs in the field, in a real browser: the map, alarms, markers, the log and parameters. */

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { describe, expect, it, onTestFinished } from "vitest";
import { serveSite } from "../../../host/console/server/server.js";
import { consoleSite } from "../../../host/console/server/site.js";
import { FollowedFlight } from "../../../host/flight/followed-flight.js";
import { startCli, tempDir, until } from "../../support/cli.js";
import { sampleFlight } from "../../support/sample-flight.js";
import {
  BRIDGE,
  bridgedFlight,
  circuitAt,
  fixAt,
  fixNear,
  power,
  SURVEY,
} from "../../support/survey-flight.js";
import { definitions, START_MS, sample, writeRecording } from "../../support/synthetic-flight.js";
import { bundleApp } from "../../support/typed-flight.js";
import {
  brokenNumbers,
  chartSummary,
  countBeeps,
  inSight,
  onMap,
  open,
  press,
  SIZES,
  shareBrowser,
  shows,
} from "./pages.js";
import { startRig } from "./rig.js";
import { startScripted } from "./scripted.js";
import { TILE, tileFile } from "./tile-file.js";

shareBrowser();

const MARKUP = "<img id=x src=x>";
const SLOW_RADIO = { takesTurns: false, bytesPerSecond: 112, commandMs: 3600, stickGapMs: 3300 };
const gapsDrawn = async (page: Page) =>
  (await page.locator(".track.gaps").getAttribute("d")).match(/L/g)?.length ?? 0;
const mapSummary = (page: Page) => page.locator(".field-map").getAttribute("aria-label");
const gone = (page: Page, selector: string) => page.locator(selector).first().waitFor({ state: "hidden" });

describe.each(Object.keys(SIZES))("at the size of a %s", (size) => {
  it("maps a flight through backfill, a marker and a lost link", async () => {
    const { url, add, setStatus, goTo, entriesOf } = await startScripted();
    add(fixAt(0, 0, 0));
    const page = await open(url, { ...SIZES[size], permissions: ["clipboard-read", "clipboard-write"] });
    await shows(page, "#position", "No fix yet");

    // North at 10 m/s for 30 s, then east for 40 s. Ten seconds of it are held up.
    const flown = (s, arrivalS = s) =>
      fixNear(1000 + s * 1000, 10 * Math.min(s, 30), 10 * Math.max(s - 30, 0), 1000 + arrivalS * 1000);
    for (let s = 0; s <= 70; s++) if (s <= 25 || s >= 35) add(flown(s));
    await shows(page, "#position", /To home500 m at 233° SW.*488\.5 m.*Fix age0 s.*47\.400440, 8\.550908/);
    await until(async () => (await gapsDrawn(page)) === 1);
    for (let s = 26; s < 35; s++) add(flown(s, 70));
    await until(async () => (await gapsDrawn(page)) === 0 && (await mapSummary(page)).includes("71 fixes"));
    const [home, aircraft] = [await onMap(page, ".pin.home"), await onMap(page, ".pin.aircraft")];
    const scale = page.locator(".scale");
    const metresPerPixel = parseFloat(await scale.innerText()) / (await scale.boundingBox()).width;
    expect([home.isInside, aircraft.isInside]).toEqual([true, true]);
    expect((aircraft.x - home.x) * metresPerPixel).toBeCloseTo(400, -1);
    expect((home.y - aircraft.y) * metresPerPixel).toBeCloseTo(300, -1);

    await (size === "desk" ? page.keyboard.press("m") : page.getByRole("button", { name: "Mark" }).tap());
    await shows(page, ".pin.flag", "10:01:11");
    await page.getByLabel("Marker text").fill(MARKUP);
    await page.keyboard.press("Enter");
    await shows(page, ".pin.flag", MARKUP);
    await until(async () => (await chartSummary(page)).includes(`marker ${MARKUP}`));
    expect(entriesOf("marker").map(({ sampleMs, text }) => [sampleMs - START_MS, text])).toEqual([
      [71_000, ""],
      [71_000, MARKUP],
    ]);

    // The middle of the last minute is 40 s into the flight.
    await page.locator(".u-over").first().hover();
    await shows(page, ".pin.cursor", /10:00:4[01]/);
    expect(
      ((await onMap(page, ".pin.cursor")).x - (await onMap(page, ".pin.home")).x) * metresPerPixel,
    ).toBeCloseTo(95, -2);

    goTo(71_000 + 3_600_000);
    setStatus({ state: "down" });
    await shows(page, "#position", /Last position, 60 min ago at 10:01:11.*From home: 500 m at 053° NE/);
    await page.locator("#panels").evaluate((panels) => panels.scrollTo(0, 0));
    expect(await inSight(page, ".place")).toBe(true);
    expect(
      await page.locator(".place").evaluate((place) => parseFloat(getComputedStyle(place).fontSize)),
    ).toBeGreaterThan(24);
    expect(await page.getByRole("link", { name: "Map app" }).getAttribute("href")).toMatch(
      /^geo:47\.400440,8\.550908/,
    );
    // A phone on plain HTTP has no clipboard interface.
    const clipboard = await page.evaluateHandle((isPhone) => {
      const { clipboard } = navigator;
      if (isPhone) Object.defineProperty(navigator, "clipboard", { value: undefined });
      return clipboard;
    }, size === "phone");
    await press(page, "Copy");
    await shows(page, "#position", "Copied");
    expect(await clipboard.evaluate((its) => its.readText())).toBe("47.400440, 8.550908");
    expect(await page.locator("#x").count()).toBe(0);
  });

  it("keeps every alarm in sight and sounding until it is acknowledged", async () => {
    const { url, add, setStatus, goTo, close } = await startScripted();
    const page = await open(url, SIZES[size]);
    await shows(page, "#alerts", "No alarms");
    await page.locator(".blocked").waitFor();
    const takeBeeps = await countBeeps(page);
    const sticks = await page.locator("#sticks").boundingBox();

    for (let atMs = 0; atMs <= 20_000; atMs += 500)
      if (atMs <= 5000 || atMs >= 15_000) add(fixNear(atMs, 0, 0));
    add(power(20_000, 9.5, 99));
    const gap = { fromMs: START_MS + 5500, toMs: START_MS + 14_500 };
    add({ kind: "loss", text: "A full backlog refused 19 samples", gap });
    setStatus({ state: "down", recording: { lossCount: 1 } });
    await shows(
      page,
      "#alerts",
      /Link lost.*refused 19 samples.*power\.motorTemperature 99 C.*power\.volts 9\.50 V/,
    );
    expect(await page.title()).toBe("⚠ ALARM: Link lost (+3) · Kiteline");
    if (size === "phone") await press(page, "Link statistics");
    expect(await page.locator("#health").innerText()).toMatch(/With gaps up to/);
    expect(await page.locator("body").innerText()).not.toMatch(/complete/i);
    if (size === "phone") await press(page, "Link statistics");
    await until(async () => (await chartSummary(page)).includes("longest gap 10 s, samples lost"));
    expect(await page.locator("#sticks").boundingBox()).toEqual(sticks);

    await page.getByRole("tab", { name: "Alarms" }).click();
    await gone(page, ".blocked");
    await until(takeBeeps);
    await page.locator("#panels").evaluate((panels) => panels.scrollTo(0, 1e5));
    expect(await inSight(page, "#alerts li, #acknowledge")).toBe(true);

    // Over, but not yet seen.
    add(power(21_000, 12, 99));
    goTo(30_000);
    await shows(page, "#alerts li", /power\.volts 9\.50 V.*over/);
    await press(page, "Acknowledge");
    await gone(page, "#acknowledge");
    expect(await page.locator("#alerts li > span").allInnerTexts()).toEqual([
      "Link lost",
      "power.motorTemperature 99 C",
    ]);
    expect(await page.locator("#alarm-history .badge").allInnerTexts()).toEqual([
      "seen",
      "seen",
      "seen",
      "seen",
    ]);

    // An alarm sounds in the moment in which it is first shown.
    await press(page, "Mute");
    await takeBeeps();
    await close();
    await shows(page, "#alerts", "This page has lost the station");
    expect(await takeBeeps()).toBe(0);
    await press(page, "Unmute");
    await until(takeBeeps);
  });

  it("names the aircraft and the radio, offers another, and claims no control that it lacks", async () => {
    const { url, add, setStatus, goTo, entriesOf, switches } = await startScripted();
    add({ kind: "aircraft", aircraft: { name: "Skylark", build: "9f3c21aa" } });
    setStatus({ aircraft: { name: "Skylark" } });
    add(power(0, 12));
    const page = await open(url, SIZES[size]);
    await shows(page, "#aircraft", /Skylark\s*build 9f3c21aa/);
    await press(page, "Take control");
    await shows(page, "#sticks", "You have control");
    await page.getByLabel("metres").fill("5");
    await shows(page, "#sticks .note", "The keys are typing, not steering");
    await page.keyboard.press("Enter");
    await until(() => entriesOf("command").length === 1);
    await shows(page, "#sticks", "You have control");
    await page.keyboard.down("ArrowRight");
    await until(() => entriesOf("control").at(-1)?.values.roll === 1);
    await page.keyboard.up("ArrowRight");
    setStatus({ state: "down" });
    await shows(page, "#sticks .note", "The link is down");

    const link = { radio: SLOW_RADIO, turnMs: 3300, otherAircraft: [{ name: MARKUP }] };
    const warnings = ["slow-for-sticks", "other-aircraft", "other-station"].map((code) => ({
      code,
      text: `about ${code}`,
    }));
    setStatus({ link, warnings });
    await shows(page, "#sticks .note", "too slowly");
    expect(await page.locator("#health").textContent()).toMatch(/Radio110 B\/sTurn3\.3 s/);
    await shows(page, "#advisories", /slow-for-sticks.*other-aircraft.*other-station/);
    await press(page, `Switch to ${MARKUP}`);
    await press(page, "Switch");
    expect(await until(() => switches[0])).toBe(MARKUP);

    await press(page, "Release control");

    // Two turns of this radio are no silence.
    add(fixNear(8000, 0, 0));
    await shows(page, "#position", "47.397742");
    expect(await page.locator('[data-message="power"]').getAttribute("data-stale")).toBe("false");
    goTo(9000);
    await shows(page, '[data-message="power"] .age', "stale 9 s");

    await press(page, "Take control");
    await shows(page, "#sticks .note", "too slowly");
    add({ kind: "aircraft", aircraft: { name: MARKUP } });
    await shows(page, "#sticks", "Sticks stopped: this is another aircraft");
    await shows(page, "#position", "No fix yet");
    setStatus({ listening: true });
    await shows(page, "header", /listening only\s*Listening/);
    await Promise.all([gone(page, "#sticks"), gone(page, "#commands")]);
    expect(await page.locator("#x").count()).toBe(0);
  });

  it("shows a real app's arrays, missing values, reply, log and parameters", async () => {
    const { code } = await bundleApp(`
      import { defineMessages, startApp } from "kiteline/firmware";
      const app = startApp(defineMessages({
        imu: { kind: "telemetry", fields: {
          gyro: { type: "i16", scale: 0.01, unit: "rad/s", count: 3 },
          range: { type: "u8", unit: "m", nullable: true },
        } },
        measure: { kind: "command", fields: {}, reply: { volts: { type: "u16", scale: 0.01, unit: "V" } } },
        tuning: { kind: "parameters", fields: {
          maxBank: { type: "u8", min: 5, max: 60, unit: "deg", default: 35 },
          lights: { type: "bool", default: false },
        } },
      }), { commands: { measure: () => ({ volts: 11.9 }) } });
      let count = 0;
      setInterval(() => app.send.imu({ gyro: [0.5, -1.25, 2], range: null }), 200);
      setInterval(() => app.log(count % 2 ? "info" : "warning", "line " + count++ + " ${MARKUP}"), 1000);`);
    const rig = await startRig({ code });
    const page = await open(rig.url, SIZES[size]);
    /** Lets the aircraft fly until the page shows it. */
    const flownTo = (selector, text) =>
      until(async () => {
        await rig.run(100);
        return page.locator(selector, { hasText: text }).count();
      });
    await shows(page, '[data-field="imu.gyro"]', "0.50-1.252.00");
    await shows(page, '[data-field="imu.range"] .value', "–");
    await until(async () =>
      /imu\.gyro\[0\], imu\.gyro\[1\], imu\.gyro\[2\] .*no gaps/.test(await chartSummary(page)),
    );
    expect(await page.locator(".canvas").nth(1).getAttribute("aria-label")).toMatch(
      /imu\.range.*longest gap/,
    );
    await press(page, "measure");
    await flownTo("#history li", "measure → volts 11.90 V");

    await shows(page, '[data-parameter="maxBank"]', /5 to 60 deg.*35/);
    await page.getByLabel("maxBank", { exact: true }).fill("40");
    await page.keyboard.press("Enter");
    await flownTo("#parameters .result", "donemaxBank");
    await page.locator('[data-parameter="maxBank"][data-changed="true"]').waitFor();
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByTitle("Save the parameters").click(),
    ]);
    expect(JSON.parse(readFileSync(await download.path(), "utf8"))).toEqual({ maxBank: 40, lights: false });
    const load = (text) =>
      page
        .getByLabel("Parameter file")
        .setInputFiles({ name: "p.json", mimeType: "", buffer: Buffer.from(`\ufeff${text}\r\n`, "utf16le") });
    await load('{"lights": true, "maxBank": 99}');
    await shows(page, "#parameters .result", /maxBank.*60/);
    await load('{"lights": true, "maxBank": 20}');
    await shows(page, "dialog", "lights: no → yesmaxBank: 40 → 20 deg");
    await press(page, "Set all");
    await flownTo("#parameters .result", "donelights=true, maxBank=20");
    expect(rig.station.parameters).toEqual({ maxBank: 20, lights: true });
    await until(async () => (await page.getByLabel("maxBank", { exact: true }).inputValue()) === "20");

    for (let line = 0; line < 250; line++) {
      rig.station.emit("entry", {
        kind: "log",
        timeMs: 0,
        sampleMs: line,
        level: "debug",
        text: `early ${line}`,
      });
    }
    await page.getByRole("tab", { name: "Aircraft log" }).click();
    for (const from of [1, 101]) {
      await shows(page, "#log-panel .hint", new RegExp(`^${from}–`));
      await press(page, "Older lines");
    }
    await shows(page, "#log li:last-child", "early 0");
    await page.getByLabel("Search the log").fill("LINE 0 img");
    await shows(page, "#log li", `line 0 ${MARKUP}warning`);
    await gone(page, "#log li:has-text('early')");
    expect(await page.locator("#x").count()).toBe(0);
  });
});

describe("the page", () => {
  it("never lets the aircraft fly under the map's buttons", async () => {
    const { url, add } = await startScripted();
    add(fixNear(0, 0, 0));
    const page = await open(url, SIZES.phone);
    for (let s = 1; s <= 4; s++) {
      add(fixNear(s * 1000, 500 + 40 * s, 300));
      await until(async () => (await mapSummary(page))?.includes(`${s + 1} fixes`));
      const [tools, pin] = [page.locator(".map-tools .symbols"), page.locator(".pin.aircraft")];
      const { y, height } = await tools.boundingBox();
      expect((await pin.boundingBox()).y).toBeGreaterThan(y + height);
    }
  });

  it("wraps and cuts no number at any width", async () => {
    const { url, add, setStatus } = await startScripted();
    add(fixAt(0, -89.1234567, -179.1234567));
    add(fixAt(100, 89.1234567, -179.1234567));
    add(sample(SURVEY, "imu", { gyro: [-32.768, 32.767, null], odometer: -1.2345678901234568e-300 }, 100));
    add(power(100, 9.99, 255));
    const figures = { roundTripMs: 123_456, uplinkLoss: 1, downlinkLoss: 1, aircraftBacklogBytes: 999_900 };
    const page = await open(url);
    await shows(page, '[data-field="imu.odometer"]', "-1.2345678901234568e-300");
    await shows(page, '[data-field="gps.lon"]', "-179.1234567");
    for (const name of ["lat", "lon"]) await page.locator(`[data-field="gps.${name}"]`).click();
    await until(
      async () =>
        (await page.locator("figcaption").allInnerTexts()).filter((text) => /lat|lon/.test(text)).length ===
        2,
    );
    for (const state of ["up", "down"]) {
      setStatus({ state, link: { ...figures, radio: SLOW_RADIO, turnMs: 12_300 } });
      await shows(page, "#link", `Link ${state}`);
      for (const width of [320, 360, 639, 640, 768, 959, 960, 1150, 1366, 1920]) {
        await page.setViewportSize({ width, height: 768 });
        expect(await brokenNumbers(page), `${width} px, link ${state}`).toEqual([]);
      }
    }
  });

  it("draws a track across the 180th meridian as a short one, on tiles from a file", async () => {
    const { url, add } = await startScripted({ tiles: tileFile() });
    for (let step = 0; step <= 20; step++)
      add(fixAt(step * 1000, -17, step < 10 ? 179.999 + step / 1e4 : -180.001 + step / 1e4));
    const page = await open(url);
    await shows(page, "#position", "213 m at 270° W");
    await until(async () => (await mapSummary(page))?.includes("21 fixes"));
    const [home, aircraft, track] = await Promise.all(
      [".pin.home", ".pin.aircraft", ".track.flown"].map((each) => onMap(page, each)),
    );
    expect([home.isInside, aircraft.isInside, track.isInside]).toEqual([true, true, true]);
    expect(aircraft.x - home.x).toBeGreaterThan(200);
    expect(track.width).toBeCloseTo(aircraft.x - home.x, -1);
    await until(async () => (await page.locator(".leaflet-tile-loaded").count()) === 2);
    await shows(page, ".credit", "© Survey office");
  });

  it("asks the user's tile server for the tiles in view", async () => {
    const asked = [];
    const tiles = createServer((request, response) => response.end(asked.push(request.url) && TILE));
    await once(tiles.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void tiles.close());
    const host = `127.0.0.1:${tiles.address().port}`;
    const { url, add } = await startScripted({ tiles: `http://${host}/{z}/{x}/{y}.png` });
    add(fixNear(0, 0, 0));
    const page = await open(url, SIZES.phone, host);
    await page.locator(".leaflet-tile-loaded").first().waitFor();
    await until(() => asked.includes("/19/274589/183553.png"));
    expect(asked.filter((path) => !path.startsWith("/19/"))).toEqual([]);
  });

  it("shows five hours of track from a bounded outline, read-only and under a path prefix", async () => {
    const flight = new FollowedFlight(() => START_MS + 18_000_000);
    flight.take(definitions(SURVEY));
    for (let atMs = 0; atMs <= 18_000_000; atMs += 200) flight.take(circuitAt(atMs));
    flight.take(power(18_000_000, 9));
    const site = consoleSite(flight);
    const within = ({ pathname, search }: URL) =>
      new URL(`http://console${/^\/aircraft\/a(\/.*)/.exec(pathname)?.[1] ?? "/outside"}${search}`);
    const server = await serveSite(
      {
        answer: (request, response, url) => site.answer(request, response, within(url)),
        upgrade: (request, socket, head, url) => site.upgrade(request, socket, head, within(url)),
        close() {},
      },
      { host: "127.0.0.1", port: 0 },
    );
    onTestFinished(() => {
      site.close();
      return server.close();
    });
    const page = await open(`${server.urls[0]}aircraft/a/`);
    await until(async () => /90001 fixes, drawn with (39\d\d|4000) points/.test(await mapSummary(page)));
    expect((await onMap(page, ".track.flown")).isInside).toBe(true);
    await until(async () => /\d+ points/.test(await chartSummary(page)));
    await press(page, "Acknowledge");
    await gone(page, "#acknowledge");
    expect(await page.getByRole("button", { name: /^(Mark|climb|Take control)$/ }).count()).toBe(0);
  });

  it("shows the real flight's track as it comes in", async (context) => {
    const [, ...samples] = bridgedFlight(sampleFlight(context).records);
    const { url, add } = await startScripted({}, BRIDGE);
    const page = await open(url, SIZES.phone);
    await shows(page, "#position", "No fix yet");
    for (const entry of samples) add(entry);
    await until(async () => /Map: 2\d\d\d fixes/.test(await mapSummary(page)));
    await shows(page, ".place", /-35\.362\d+, 149\.165\d+/);
    const track = await onMap(page, ".track.flown");
    expect([track.isInside, track.width > 50]).toEqual([true, true]);
  });

  it("replays the real flight with its track, and the marker where the aircraft then was", async (context) => {
    const path = await writeRecording(
      join(tempDir(), "flight.mcap"),
      bridgedFlight(sampleFlight(context).records),
    );
    const [, url] = await startCli(["replay", path, "--http-port", "0"]).waitFor(
      /Console: (\S+)[\s\S]*Ready/,
    );
    const page = await open(url);
    await until(async () => /Map: 2\d\d\d fixes/.test(await mapSummary(page)));
    const track = await onMap(page, ".track.flown");
    expect([track.isInside, track.width > 50]).toEqual([true, true]);
    const atEnd = await onMap(page, ".pin.aircraft");
    await page.getByLabel("Position").fill("561");
    await shows(page, ".place", /-35\.362[01]\d\d, 149\.1656\d\d/);
    expect(await onMap(page, ".pin.aircraft")).not.toEqual(atEnd);
    await page.getByRole("tab", { name: "Aircraft log" }).click();
    await shows(page, "#log li", "PreArm: Need 3D Fix");
  });
});
