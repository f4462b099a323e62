/** The first screen, the voice, and finding a moment again, in a real browser. */

import { join } from "node:path";
import type { Page } from "playwright-core";
import { describe, expect, it, onTestFinished } from "vitest";
import { serveFlight } from "../../../host/cli/services.js";
import { Player } from "../../../host/flight/player.js";
import { openRecording } from "../../../host/record/reader.js";
import { tempDir, until } from "../../support/cli.js";
import { catalogOf, definitions, START_MS, sample, writeRecording } from "../../support/synthetic-flight.js";
import { brokenNumbers, inSight, onMap, open, press, SIZES, shareBrowser, shows } from "./pages.js";
import { startScripted, statusOf } from "./scripted.js";

shareBrowser();

const degrees = { type: "i32", scale: 1e-7, unit: "deg", nullable: true };
const GLIDER = catalogOf({
  gps: {
    kind: "telemetry",
    fields: {
      lat: { ...degrees, role: "latitude" },
      lon: { ...degrees, role: "longitude" },
      height: { type: "f32", unit: "m", role: "altitude" },
    },
  },
  air: {
    kind: "telemetry",
    fields: Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`x${at}`, { type: "u8" }])),
  },
  power: {
    kind: "telemetry",
    fields: {
      volts: { type: "f32", unit: "V", warn: { below: 11 }, alarm: { below: 10, forMs: 3000 } },
      motorHeat: { type: "u8", unit: "C", alarm: { above: 90 } },
    },
  },
  sticks: { kind: "control", fields: { yaw: { type: "i8", axis: "yaw" } } },
});
const fix = (s, lat = 47 + s / 1e4) => sample(GLIDER, "gps", { lat, lon: 8, height: 52.34 }, s * 1000);
const power = (s, volts, motorHeat = 40) => sample(GLIDER, "power", { volts, motorHeat }, s * 1000);
const air = (s) =>
  sample(GLIDER, "air", Object.fromEntries(GLIDER.messages[1].fields.map(({ name }) => [name, 1])), s * 1000);

const overlaps = (page: Page, selector: string) =>
  page.locator(selector).evaluateAll((all) => {
    const boxes = all
      .filter((each) => getComputedStyle(each).visibility === "visible")
      .map((each) => each.getBoundingClientRect());
    const meet = (a, b) =>
      a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return { shown: boxes.length, overlapping: boxes.filter((a) => boxes.some((b) => meet(a, b))).length };
  });

describe("at a glance", { timeout: 240_000 }, () => {
  it("a phone's first screen has the link, the aircraft and all that is wrong, either way up", async () => {
    const { url, add, setStatus } = await startScripted({}, GLIDER);
    add(air(0));
    for (let s = 0; s <= 30; s++) {
      add(fix(s));
      // A sag of two seconds is no alarm.
      if (s <= 20) add(power(s, s >= 20 ? 10.5 : s === 10 || s === 11 ? 9 : 12, s === 20 ? 99 : 40));
    }
    add({ kind: "event", level: "info", code: "acknowledged:power.motorHeat", text: "" });
    add({ kind: "log", level: "error", text: "no barometer", sampleMs: START_MS });
    const page = await open(url, SIZES.phone);
    await shows(page, ".warnings", "power.volts 10.5 V");
    expect(await page.locator(".warnings > li").allInnerTexts()).toEqual([
      "No data from power for 10 s",
      "power.volts 10.5 V",
    ]);
    expect(await page.locator(".alarms > li > span").allInnerTexts()).toEqual([
      "Error on the aircraft: no barometer",
      "power.motorHeat 99 C",
    ]);
    const [fresh, seen] = await page
      .locator(".alarms > li")
      .evaluateAll((all) =>
        all.map((each) => getComputedStyle(each)).map((its) => [its.backgroundColor, its.fontWeight]),
      );
    expect([fresh, seen]).toEqual([
      ["rgb(255, 255, 255)", "800"],
      ["rgba(0, 0, 0, 0)", "400"],
    ]);

    const expectFirstScreen = async (figures, text) => {
      await shows(page, figures, text);
      for (const [width, height] of [
        [640, 360],
        [360, 640],
      ]) {
        await page.setViewportSize({ width, height });
        await until(async () => (await onMap(page, ".pin.aircraft")).isInside);
        for (const part of ["#link", "#battery", ".said li", figures, ".field-map"])
          expect(await inSight(page, part), `${part} at ${width} by ${height}`).toBe(true);
        expect(await page.locator("#health").isVisible()).toBe(false);
      }
    };
    await expectFirstScreen("#position dl", /334 m.*52\.3 m/);

    const { x, y, width, height } = await page.locator(".ground").boundingBox();
    const touch = await page.context().newCDPSession(page);
    const swipe = (type, ...ups) =>
      touch.send("Input.dispatchTouchEvent", {
        type,
        touchPoints: ups.map((up) => ({ x: x + width / 2, y: y + height - 20 - up })),
      });
    await swipe("touchStart", 0);
    for (const up of [30, 60, 90, 120]) await swipe("touchMove", up);
    await swipe("touchCancel");
    await until(() => page.locator("#panels").evaluate((panels) => panels.scrollTop > 50));
    expect(await page.getByRole("button", { name: "Fit" }).getAttribute("aria-pressed")).toBe("true");
    await page.locator("#panels").evaluate((panels) => panels.scrollTo(0, 0));

    add(fix(31, null));
    await shows(page, ".warnings", "No fix");
    setStatus({
      state: "down",
      why: "nothing is heard: check that the other end has power, its wiring, and that the radios are paired",
    });
    await shows(page, "#link", "Link down");
    await expectFirstScreen("#position .way", /334 m.*52\.3/);
    expect(await inSight(page, "#advisories li")).toBe(true);
    await press(page, "Link statistics");
    expect(await inSight(page, "#health dd:visible")).toBe(true);

    await page.setViewportSize({ width: 1366, height: 657 });
    expect([await inSight(page, "#battery"), await page.locator("#battery dd").innerText()]).toEqual([
      true,
      "10.5 V",
    ]);
  });

  it("speaks once asked, in a local voice, alarms before call-outs, and nothing old", async () => {
    const { url, add, goTo } = await startScripted({}, GLIDER);
    for (const entry of [fix(0), fix(9), power(9, 12.17, 95)]) add(entry);
    const page = await open(url, { viewport: { width: 1366, height: 657 } });
    // Chromium has no voices of its own on Linux.
    const voice = await page.evaluateHandle(() => {
      const voice = { said: [], queue: [], most: 0, skipMs: 0 };
      const now = performance.now.bind(performance);
      performance.now = () => now() + voice.skipMs;
      Object.assign(window, {
        SpeechSynthesisUtterance: class {
          constructor(text) {
            Object.assign(this, { text });
          }
        },
      });
      Object.assign(speechSynthesis, {
        getVoices: () =>
          [false, true].map((localService) => ({ localService, lang: "en-GB", default: !localService })),
        cancel: () => voice.queue.splice(0),
        speak(utterance) {
          voice.most = Math.max(voice.most, voice.queue.push(utterance));
          voice.said.push(utterance.voice.localService ? utterance.text : "a remote voice");
        },
      });
      return voice;
    });
    const next = () => until(() => voice.evaluate(({ said }) => said.shift()));
    const finish = (skipMs = 0) =>
      voice.evaluate((its, ms) => {
        its.skipMs += ms;
        its.queue.shift()?.onend();
      }, skipMs);

    await shows(page, ".alarms", "motorHeat");
    await press(page, "Speech");
    for (const path of ["distance", "power.volts"])
      await page.getByLabel("Call out a value").selectOption(path);
    await page.getByLabel("Time between").selectOption("60");
    expect(await voice.evaluate(({ said }) => said)).toEqual([]);
    await page.getByLabel("Speak", { exact: true }).check();
    expect([await next(), await next()]).toEqual(["Speech on", "Alarm: motor heat 95 degrees"]);
    await press(page, "Acknowledge");
    expect(await next()).toBe("distance 100 metres. volts 12.2 volts");

    add({ kind: "loss", text: "Samples were lost" });
    expect(await next()).toBe("Samples were lost");
    // This one comes and goes while the voice is busy.
    add({ kind: "log", level: "error", text: "old news", sampleMs: START_MS });
    await shows(page, ".alarms", "old news");
    goTo(60_000);
    await shows(page, '[data-message="power"] .age', "stale");
    await finish(60_000);
    expect(await next()).toBe("distance unknown. volts unknown");
    expect(await voice.evaluate(({ most }) => most)).toBe(1);
  });
});

it("a chart draws each limit of a value, and not how long one must last", async () => {
  const speed = { type: "u16", warn: { above: 4000 }, alarm: { below: 1000, forMs: 3000 } };
  const motor = catalogOf({ motor: { kind: "telemetry", fields: { speed } } });
  const { url, add } = await startScripted({}, motor);
  for (const speed of [0, 5000]) add(sample(motor, "motor", { speed }, speed / 10));
  const page = await open(url);
  await page.locator('.canvas[aria-label*="motor.speed"]').waitFor();
  const dashed = await page.evaluateHandle(() => {
    const heights = new Set();
    const { moveTo } = CanvasRenderingContext2D.prototype;
    CanvasRenderingContext2D.prototype.moveTo = function (x, y) {
      if (this.getLineDash().length > 0) heights.add(y);
      moveTo.call(this, x, y);
    };
    return heights;
  });
  expect(await until(() => dashed.evaluate((heights) => heights.size))).toBe(2);
});

describe("finding a moment again", { timeout: 240_000 }, () => {
  it("M and typing gives one marker, which keeps its text and can be renamed; lists hold still", async () => {
    const { url, add, flight, entriesOf } = await startScripted({}, GLIDER);
    for (const entry of [fix(0), air(0), power(0, 12), fix(100)]) add(entry);
    const page = await open(url, { viewport: { width: 1366, height: 657 }, timezoneId: "Asia/Kolkata" });
    const markersAre = (...texts) =>
      until(() => `${flight.state().markers.map(({ text }) => text)}` === `${texts}`);
    const later = async (s) => {
      add(fix(s, 47.01));
      add({ kind: "event", level: "info", code: "note", text: `second ${s}` });
      await shows(page, "#events li", `second ${s}`);
    };
    await later(101);
    await page.keyboard.type("mmaximum");
    await later(102);
    await press(page, "Mark");
    await markersAre("maximum", "");
    await page.keyboard.type("stall\n");
    await markersAre("maximum", "stall");
    await press(page, "Mark");
    await page.keyboard.press("Escape");
    await until(() => entriesOf("marker").length === 5);
    await markersAre("maximum", "stall");

    // The keys of a pilot go on steering.
    await later(103);
    await press(page, "Take control");
    await shows(page, "#sticks", "You have control");
    await page.keyboard.press("m");
    await page.keyboard.down("d");
    await until(() => entriesOf("control").at(-1)?.values.yaw > 0);
    await page.keyboard.up("d");
    await page.keyboard.type("\nturn\n");
    await press(page, "Release control");
    await page.getByRole("tab", { name: "Markers" }).click();
    await page.locator("#marker-list li", { hasText: "maximum" }).getByRole("button").click();
    await page.keyboard.type(" climb\n");
    await markersAre("maximum climb", "stall", "turn");
    await page.locator(".pin.flag", { hasText: "maximum climb" }).waitFor();
    expect(await overlaps(page, ".pin.flag > span")).toEqual({ shown: 1, overlapping: 0 });

    for (const at of [5, 9, 13, 19]) {
      await page.locator(`[data-field="air.x${at}"]`).click();
      await until(() => inSight(page, `figure:has(.key:text-is("x${at}"))`));
    }

    const write = (from, to) => {
      for (let at = from; at < to; at++) {
        add({ kind: "event", level: "info", code: "note", text: `line ${at}.` });
        add({
          kind: "log",
          level: at === 7 ? "warning" : "info",
          skipped: at === 8 ? 3 : undefined,
          sampleMs: START_MS + at * 1000,
          text: `line ${at}.`,
        });
      }
    };
    let count = 100;
    write(0, count);
    for (const [tab, list] of [
      ["Events", "#events"],
      ["Aircraft log", "#log"],
    ]) {
      await page.getByRole("tab", { name: tab }).click();
      const line = page.locator(`${list} li`, { hasText: "line 45." });
      await line.scrollIntoViewIfNeeded();
      const { y } = await line.boundingBox();
      write(count, count + 20);
      count += 20;
      await shows(page, "#log-count", String(count));
      await page.waitForTimeout(list === "#log" ? 700 : 0);
      expect((await line.boundingBox()).y).toBeCloseTo(y, -0.5);
    }
    for (const [search, at] of [
      ["Warning", 7],
      ["3 skipped", 8],
      ["15:30:09", 9],
    ]) {
      await page.getByLabel("Search the log").fill(search);
      await until(async () =>
        `${await page.locator("#log .text").allInnerTexts()}`.startsWith(`line ${at}.`),
      );
      expect(await page.locator("#log li").count()).toBe(1);
    }
  });

  it("a replay's slider has its markers and alarms, and a click on one or on a chart goes there", async () => {
    const entries = [definitions(GLIDER), { kind: "status", timeMs: START_MS, status: statusOf() }];
    for (let s = 0; s <= 600; s++) {
      entries.push(fix(s), power(s, 12, s >= 400 && s < 410 ? 99 : 40));
      const atMs = START_MS + s * 1000;
      if ([100, 101, 250].includes(s))
        entries.push({ kind: "marker", timeMs: atMs, sampleMs: atMs, text: `mark ${s}` });
    }
    const recording = await openRecording(await writeRecording(join(tempDir(), "flight.mcap"), entries));
    const player = new Player(recording);
    await player.load();
    const running = player.run();
    const services = await serveFlight(player, { httpPort: 0 });
    onTestFinished(async () => {
      player.close();
      await Promise.all([running, services.close()]);
      recording.close();
    });
    const page = await open(services.url, SIZES.phone);
    const isAt = (text) => shows(page, "#replay .position", new RegExp(`^${text} /`));
    await page.getByRole("button", { name: "Alarm 10:06:40" }).tap();
    await isAt("6:40");
    await shows(page, ".alarms", "power.motorHeat 99 C");
    for (const time of ["1:40", "1:41"]) {
      await page.getByRole("button", { name: "Marker 10:01:40 mark 100" }).tap();
      await isAt(time);
    }

    const labels = await page.evaluateHandle(() => {
      const drawn = new Map();
      const { fillText } = CanvasRenderingContext2D.prototype;
      CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
        if (/^\d\d:/.test(text) && this.canvas === document.querySelector("#charts canvas"))
          drawn.set(text, { x, width: this.measureText(text).width });
        fillText.call(this, text, x, y);
      };
      return drawn;
    });
    for (const [width, height] of [
      [360, 640],
      [640, 360],
      [1366, 657],
    ]) {
      await page.setViewportSize({ width, height });
      const chart = page.locator(".u-over").first();
      await chart.click();
      await isAt("(4:5[89]|5:0[01])");
      expect(await inSight(page, "#replay :is(input, select, .position), #replay > button")).toBe(true);
      expect(await overlaps(page, ".ticks > button")).toEqual({ shown: 3, overlapping: 0 });
      expect(await brokenNumbers(page)).toEqual([]);
      await labels.evaluate((drawn) => drawn.clear());
      await page.getByRole("button", { name: "mark 250" }).click();
      await isAt("4:10");
      const axis = await until(() => labels.evaluate((drawn) => drawn.size > 0 && [...drawn.values()]));
      expect(axis.length).toBeGreaterThanOrEqual(3);
      expect(axis.every(({ x, width }, at) => at === 0 || x - axis[at - 1].x > width)).toBe(true);
    }
  });
});
