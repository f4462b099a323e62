/** What a pilot must be able to rely on, in a real browser: what is pressed, sent, confirmed and shown are one. */

import type { Page } from "playwright-core";
import { describe, expect, it } from "vitest";
import { DEAF_PROFILES } from "../../../hil/ether/index.js";
import { until } from "../../support/cli.js";
import { catalogOf, START_MS, sample } from "../../support/synthetic-flight.js";
import { bundleApp } from "../../support/typed-flight.js";
import { countBeeps, open, press, SIZES, shareBrowser, shows } from "./pages.js";
import { startRig } from "./rig.js";
import { startScripted } from "./scripted.js";

shareBrowser();

const degrees = { type: "i32", scale: 1e-7, unit: "deg" };
const PLANE = catalogOf({
  gps: {
    kind: "telemetry",
    fields: { lat: { ...degrees, role: "latitude" }, lon: { ...degrees, role: "longitude" } },
  },
  flight: {
    kind: "telemetry",
    fields: { roll: { type: "f64", unit: "deg" }, yaw: { type: "f64", unit: "deg" } },
  },
  pack: {
    kind: "telemetry",
    fields: {
      cells: { type: "u16", scale: 0.01, unit: "V", count: 6, nullable: true, alarm: { below: 3.3 } },
    },
  },
  sticks: {
    kind: "control",
    fields: {
      throttle: { type: "u8", max: 100, axis: "throttle" },
      flaps: { type: "u8", max: 40 },
      yaw: { type: "i8", axis: "yaw" },
    },
  },
  gear: { kind: "control", fields: { down: { type: "bool" } } },
  disarm: { kind: "command", fields: {} },
  drop: { kind: "command", hazardous: true, fields: {} },
  whereIsHome: { kind: "command", fields: {}, reply: { place: { type: "string", maxBytes: 100 } } },
  tuning: { kind: "parameters", fields: { gain: { type: "f32", default: 1 } } },
});
const cells = (atMs, ...volts) => sample(PLANE, "pack", { cells: [...volts, null, null] }, atMs);

const boxes = (page: Page) =>
  page
    .locator("#controls :is(button, input, .pad)")
    .evaluateAll((all) => all.map((each) => JSON.stringify(each.getBoundingClientRect())));

describe("the console's page", { timeout: 240_000 }, () => {
  it("moves nothing that acts, whatever appears, and sends once for each gesture", async () => {
    const { url, add, setStatus, entriesOf } = await startScripted({}, PLANE);
    const page = await open(url, { hasTouch: true });
    const home = page.getByRole("button", { name: "whereIsHome" });
    let atMs = 0;
    for (const [width, height] of [
      [1366, 657],
      [1024, 768],
      [768, 1024],
      [360, 640],
      [640, 360],
    ]) {
      await page.setViewportSize({ width, height });
      atMs += 60_000;
      setStatus();
      add(cells(atMs - 5000, 4, 4, 4, 4));
      add(sample(PLANE, "gps", { lat: 47, lon: 8 }, atMs));
      add({ kind: "parameters", values: { gain: 1 } });
      for (const key of ["link", "pack.cells"]) add({ kind: "event", code: `acknowledged:${key}`, text: "" });
      await page.locator(".alarms > li").first().waitFor({ state: "hidden" });
      await home.scrollIntoViewIfNeeded();
      const before = await boxes(page);
      const sent = entriesOf("command").length;
      const box = await home.boundingBox();
      const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
      await page.mouse.dblclick(x, y);
      const command = await until(() => entriesOf("command")[sent]);
      add({ ...command, kind: "outcome", outcome: "done", reply: { place: "far away ".repeat(40) } });
      add({ kind: "parameters", values: { gain: -1.2345678e-20 } });
      add(cells(atMs, 4, 3, 4, 4));
      const link = {
        radio: { takesTurns: false, bytesPerSecond: 112 },
        turnMs: 3300,
        problem: "version-mismatch",
      };
      setStatus({ state: "down", why: "a long cure ".repeat(30), link: { ...link, silentMs: 12_000 } });
      await shows(page, "#commands .result", "far away");
      await shows(page, "#advisories", "a long cure");
      expect(await boxes(page), `${width} by ${height}`).toEqual(before);
      await page.mouse.click(x, y);
      await until(() => entriesOf("command")[sent + 1]);
    }

    await page.keyboard.down("Enter");
    await page.keyboard.down("Enter");
    await page.keyboard.up("Enter");
    // The dialog closes under the first half of a double click, and the second must press nothing beneath it.
    await press(page, "drop…");
    await page.getByRole("button", { name: "Send" }).dblclick();
    await shows(page, "#history li", "drop");
    expect(entriesOf("command").map(({ name }) => name)).toEqual([...Array(11).fill("whereIsHome"), "drop"]);
  });

  it("takes control from all that the aircraft last got, and always says who has it", async () => {
    // Without telemetry, two pages have little to draw.
    const { sticks, gear } = JSON.parse(PLANE.text);
    const { url, add, goTo, entriesOf } = await startScripted({}, catalogOf({ sticks, gear }));
    const [first, second] = [await open(url, SIZES.phone), await open(url, SIZES.phone)];
    const last = (name) => entriesOf("control").findLast((entry) => entry.name === name)?.values;
    const blur = (page: Page) => page.evaluate(() => window.dispatchEvent(new Event("blur")));
    /** Everything that a page sends on taking control. */
    const taken = async (page: Page) => {
      await shows(page, "#sticks .note", "Nobody has control");
      const from = entriesOf("control").length;
      await page.getByRole("button", { name: "Take control" }).dblclick();
      await until(() => entriesOf("control").length > from + 6);
      const sent = entriesOf("control").slice(from);
      return [...new Set(sent.map(({ values }) => JSON.stringify(values)))].sort().join();
    };
    expect(await taken(first)).toBe('{"down":false},{"flaps":0,"throttle":0,"yaw":0}');
    await blur(first);
    await shows(first, "#sticks .note", "Nobody has control. Sticks stopped: the page lost focus");

    await taken(second);
    await shows(first, "#sticks .note", "Another page has control");
    await second.getByLabel("down").check();
    await second.getByLabel("flaps").fill("25");
    await second.keyboard.press("Enter");
    // A menu swallows the key-up.
    await second.keyboard.down("KeyA");
    await until(() => last("sticks").yaw < 0);
    await second.locator("h1").dispatchEvent("contextmenu");
    await until(() => last("sticks").yaw === 0);
    await second.keyboard.down("KeyW");
    await until(() => last("sticks").throttle === 100 && last("gear").down);
    await blur(second);
    await until(() => entriesOf("event").at(-1).code === "control-released");
    goTo(60_000);
    await shows(first, "#sticks .hint", "throttle 100");
    // A transmitter whose throttle lies elsewhere counts only once it is moved.
    const pad = await first.evaluateHandle(() => {
      const transmitter = { mapping: "", axes: [0, 0, -1, 0] };
      navigator.getGamepads = () => [transmitter as unknown as Gamepad];
      return transmitter;
    });
    add({ kind: "event", level: "info", code: "note", text: "a minute later" });
    await shows(first, "#events li", "a minute later");
    expect(await taken(first)).toBe('{"down":true},{"flaps":25,"throttle":100,"yaw":0}');
    await pad.evaluate((transmitter) => transmitter.axes.splice(2, 1, 0));
    await until(() => last("sticks").throttle === 50);
    await blur(first);
    await until(() => entriesOf("event").at(-1).code === "control-released");

    add({ kind: "event", level: "warning", code: "aircraft-restarted", text: "The aircraft restarted" });
    await shows(second, "#events li", "restarted");
    expect(await taken(second)).toBe('{"down":false},{"flaps":0,"throttle":0,"yaw":0}');
  });

  it("on a LoRa radio, confirms what is sent, shows each outcome, and lets the last value entered win", async () => {
    const { code } = await bundleApp(`
      import { defineMessages, startApp } from "kiteline/firmware";
      startApp(defineMessages({
        trim: { kind: "command", hazardous: true, fields: { by: { type: "u8", scale: 0.5, max: 9 } }, reply: { ran: { type: "f32" } } },
        say: { kind: "command", fields: { text: { type: "string", maxBytes: 2 } } },
        tuning: { kind: "parameters", fields: { maxBank: { type: "u8", min: 5, max: 60, default: 50 } } },
      }), { commands: { trim: ({ by }) => ({ ran: by }), say: () => {} } });`);
    const rig = await startRig({ code, radio: DEAF_PROFILES["e32-2.4k"] });
    const fly = (isDone) => until(async () => (await rig.run(500)) ?? isDone());
    const said = (selector, text) => fly(() => page.locator(selector, { hasText: text }).count());
    await fly(() => rig.station.parameters);
    const page = await open(rig.url, SIZES.phone);

    await page.getByLabel("by").fill("1.3");
    await press(page, "trim…");
    await shows(page, "dialog", "trim by=1.5");
    await press(page, "Send");
    await until(() => rig.entriesOf("command").length === 1);
    await said("#commands .result", "donetrim by=1.5: ran 1.5");
    await page.getByLabel("text", { exact: true }).fill("éé");
    await press(page, "say");
    await shows(page, "#commands .result", /^errorsay.*over its limit/);

    const value = page.getByLabel("maxBank", { exact: true });
    for (const entered of ["10", "50"]) {
      await value.fill(entered);
      await page.keyboard.press("Enter");
      await shows(page, "[data-parameter] small", `→ ${entered} waiting`);
      expect(await value.inputValue()).toBe("50");
    }
    await said("#parameters .result", "donemaxBank=50");
    expect(rig.entriesOf("parameters").map(({ values }) => values.maxBank)).toEqual([50, 10, 50]);
    // More requests wait than a browser makes at once, and a command must still get through.
    for (let entered = 20; entered < 26; entered++) {
      await value.fill(String(entered));
      await page.keyboard.press("Enter");
    }
    await page.getByLabel("text", { exact: true }).fill("hi");
    await press(page, "say");
    await until(() => rig.entriesOf("command").at(-1).name === "say");
    expect(await page.locator("#toast").textContent()).toBe("");
    await value.fill("33");
    await value.blur();
    expect(await value.inputValue()).toBe("50");
  });

  it("gives no command the outcome of another run's, which has the same number, and keeps no files of that run", async () => {
    const before = await startScripted({}, PLANE);
    before.flight.station.fileList = { offers: true, files: [] };
    const page = await open(before.url);
    await shows(page, "#files", "Refresh");
    await press(page, "disarm");
    const { commandId } = await until(() => before.entriesOf("command")[0]);
    await shows(page, "#history li", "waiting");
    await before.close();
    await shows(page, "#sticks .note", "Who has control is not known");

    const { add } = await startScripted({ httpPort: Number(new URL(before.url).port) }, PLANE);
    add({ kind: "command", commandId, name: "disarm", values: {} });
    add({ kind: "outcome", commandId, name: "disarm", outcome: "done" });
    await shows(page, "#history li", "done");
    expect(await page.locator("#commands .result").textContent()).toMatch(/^unknowndisarm/);
    expect(await page.locator("#files").isVisible()).toBe(false);
  });

  it("sounds for an empty cell of a part-filled array, after a sag was acknowledged", async () => {
    const { url, add } = await startScripted({}, PLANE);
    const page = await open(url);
    const takeBeeps = await countBeeps(page);
    add(cells(0, 3.2, 3.9, 3.9, 3.9));
    await press(page, "Acknowledge");
    await page.locator("#acknowledge").waitFor({ state: "hidden" });
    add(cells(1000, 3.8, 3.9, 3.9, 3.9));
    await takeBeeps();
    add(cells(60_000, 3.1, 3.6, 3.6, 3.6));
    add(cells(61_000, 2.5, 3.6, 3.6, 3.6));
    await shows(page, '.alarms > [data-new="true"]', "pack.cells 2.50, 3.60");
    await until(takeBeeps);
    expect(await page.title()).toContain("2.50");
  });

  it("reads real samples, each with its own time, under the cursor of a zoomed-out chart", async () => {
    const { url, add } = await startScripted({}, PLANE);
    const at = (ms) => ({ roll: (ms * 7919) % 3607, yaw: (ms * 104_729) % 3593 });
    for (let ms = 0; ms <= 600_000; ms += 100) add(sample(PLANE, "flight", at(ms), ms));
    const page = await open(url);
    await press(page, "10 min");
    await page.locator('.canvas[aria-label*="from 10:00:00 to 10:10:00"]').first().waitFor();
    const chart = page.locator("figure").first();
    for (const x of [40, 111, 202]) {
      await chart.locator(".u-over").hover({ position: { x, y: 20 } });
      const readings = await chart
        .locator(".pointed")
        .evaluateAll((all) =>
          all.map(({ children: [value, time] }) => [
            Number(value.textContent),
            time.textContent || value.closest("figcaption").lastChild.textContent,
          ]),
        );
      const [roll, yaw] = readings.map(([, time]) =>
        at(Date.parse(`${new Date(START_MS).toISOString().slice(0, 11)}${time}Z`) - START_MS),
      );
      expect(readings.map(([value]) => value)).toEqual([roll.roll, yaw.yaw]);
    }
  });
});
