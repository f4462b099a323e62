import { join } from "node:path";
import type { Page } from "playwright-core";
import { describe, expect, it } from "vitest";
import { startCli, tempDir, until } from "../../support/cli.js";
import { exampleFlight, flightValues, writeRecording } from "../../support/synthetic-flight.js";
import { bundleApp } from "../../support/typed-flight.js";
import { chartSummary, open, press, shareBrowser, shownValue, shows } from "./pages.js";
import { call, startRig } from "./rig.js";

shareBrowser();

/** How many pixels of the first chart have the colour of its first trace. */
function tracePixels(page: Page) {
  return page.evaluate(() => {
    const canvas = document.querySelector("#charts canvas");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const colour = getComputedStyle(document.querySelector(".key .swatch")).backgroundColor;
    const wanted = colour.match(/\d+/g).map(Number);
    let count = 0;
    for (let at = 0; at < data.length; at += 4) {
      if (data[at + 3] > 200 && wanted.every((part, index) => Math.abs(data[at + index] - part) < 8)) count++;
    }
    return count;
  });
}

describe("the console's page", () => {
  it("flies the demo through a cut link", async () => {
    // The stand-in runs the same bundle on every machine, whether or not Espruino is installed.
    const args = ["demo", "--http-port", "0", "--radio", "clean", "--board", "stand-in"];
    const demo = startCli(args, { cwd: tempDir() });
    const [, url] = await demo.waitFor(/Console: (http:[\w.:/]+)/);
    const page = await open(url);
    await shows(page, "#link", "Link up");
    await shows(page, '[data-field="flight.mode"]', "manual");
    await until(
      async () => (await chartSummary(page)).includes("flight.roll") && (await tracePixels(page)) > 100,
    );

    // The demo's pilot has armed the aircraft, which therefore refuses.
    await press(page, "arm…");
    await press(page, "Send");
    await shows(page, "#history li", /arm – already armed.*refused/);
    await page.getByLabel("value (deg)").fill("33");
    await press(page, "setParameter");
    await shows(page, "#history li", /name=maxBank value=33.*done/);

    await press(page, "Take control");
    await shows(page, "#sticks", "You have control");
    for (const [key, sign] of [
      ["ArrowLeft", -1],
      ["ArrowRight", 1],
    ] as const) {
      await page.keyboard.down(key);
      await until(async () => sign * Number(await shownValue(page, "flight.roll")) > 25);
      await page.keyboard.up(key);
    }

    await press(page, "Cut");
    await shows(page, "#link", /Link down.*silence/);
    const cutMs = (await call(url, "/api/state")).body.readings.flight.sampleMs;
    await shows(page, '[data-message="flight"] .age', /stale ([4-9]|\d\d)/);
    const longestGapSeconds = async () =>
      Number(/longest gap (\d+) s/.exec(await chartSummary(page))?.[1] ?? 0);
    await until(async () => (await longestGapSeconds()) >= 4);

    const healedMs = (await call(url, "/api/state")).body.nowMs;
    await press(page, "Clean");
    await shows(page, "#link", "Link up");
    // On a busy machine the aircraft itself may pause for a second. The cut must still be in view.
    await until(async () => (await longestGapSeconds()) <= 1, 40_000);
    // The samples of the outage have come, and tell that the failsafe flew meanwhile.
    const { body } = await call(
      url,
      `/api/series?fields=flight.mode&fromMs=${cutMs + 2000}&toMs=${healedMs - 1000}`,
    );
    expect(body.flight.timesMs.length).toBeGreaterThan(5);
    expect(new Set(body.flight.values.mode)).toEqual(new Set([2]));
    await shows(page, "#events li", "flight.mode is failsafe");
    await shows(page, '[data-field="flight.mode"]', "manual");

    await page.evaluate(() => window.dispatchEvent(new Event("blur")));
    await shows(page, "#sticks", "Sticks stopped: the page lost focus");
    await shows(page, "#alerts", "flight.mode failsafe");
    await press(page, "Reboot aircraft");
    await shows(page, "#events li", "The aircraft restarted");

    await demo.stop();
    await shows(page, "#link", "No station");
  }, 240_000);

  it("takes a gamepad and a pointer as sticks, for one page at a time, until the gamepad is pulled", async () => {
    const rig = await startRig();
    const [page, other] = [await open(rig.url), await open(rig.url)];
    const sent = () => rig.entriesOf("control").at(-1)?.values;
    await press(page, "Take control");
    await shows(other, "#sticks", "Another page has control");
    expect(await other.getByRole("button", { name: "Take control" }).isDisabled()).toBe(true);
    expect(await until(sent)).toEqual({ roll: 0, pitch: 0, yaw: 0, throttle: 0 });

    const pad = await page.locator('[data-axes="roll pitch"]').boundingBox();
    await page.mouse.move(pad.x + 20, pad.y + pad.height - 20);
    await page.mouse.down();
    await page.mouse.move(pad.x + pad.width, pad.y);
    await until(() => sent().roll === 1 && sent().pitch === 1);
    await page.mouse.up();
    await until(() => sent().roll === 0);

    await page.evaluate(() => {
      navigator.getGamepads = () => [
        null,
        { mapping: "standard", axes: [0.03, -1, -1, 1] } as unknown as Gamepad,
      ];
    });
    await until(() => sent().throttle === 1);
    expect(sent()).toEqual({ roll: -1, pitch: -1, yaw: 0, throttle: 1 });

    await page.evaluate(() => window.dispatchEvent(new Event("gamepaddisconnected")));
    await shows(page, "#sticks", "the gamepad was unplugged");
    await until(() => rig.entries.at(-1).code === "control-released");
    await press(other, "Take control");
    await shows(other, "#sticks", "You have control");
    // A hand-over in the air must not close the throttle.
    await until(() => rig.entries.at(-1).kind === "control");
    expect(sent()).toEqual({ roll: 0, pitch: 0, yaw: 0, throttle: 1 });
  });

  it("shows the aircraft's markup as text, and sends a hazardous command only once confirmed", async () => {
    const markup = "<b id=x>bold</b>";
    const { code } = await bundleApp(`
      import { defineMessages, startApp } from "kiteline/firmware";
      const text = ${JSON.stringify(markup)};
      const mode = { type: "enum", values: [text], alarm: [text] } as const;
      const app = startApp(defineMessages({
        probe: { kind: "telemetry", fields: { x: { type: "u8", unit: text }, mode, note: { type: "string", maxBytes: 32 } } },
        fire: { kind: "command", hazardous: true, description: text, fields: { mode, code: { type: "bytes", maxBytes: 2 } } },
      }), { commands: { fire: () => text } });
      setInterval(() => app.send.probe({ x: 1, mode: text, note: text }), 200);`);
    const rig = await startRig({ code, options: { httpToken: "0123456789abcdef" } });
    const page = await open(rig.url);
    expect(page.url()).not.toContain("token");
    for (const place of [
      "#alerts",
      "figcaption",
      '[data-field="probe.note"]',
      "#events li",
      "#commands select",
    ]) {
      await shows(page, place, markup);
    }

    await page.getByLabel("code").fill("fa 01");
    await page.keyboard.press("Enter");
    await shows(page, "dialog", markup);
    // A second Enter, as from a key held down, must cancel and not confirm.
    await page.keyboard.press("Enter");
    await page.locator("dialog").waitFor({ state: "detached" });
    await press(page, "fire…");
    await press(page, "Send");
    await until(() => rig.entriesOf("command").length > 0);
    await rig.run(2000);
    await shows(page, "#commands .result", `code=+gE=: ${markup}`);
    expect(rig.entriesOf("command")).toMatchObject([{ values: { mode: markup, code: "+gE=" } }]);
    expect(await page.locator("#x").count()).toBe(0);
  });

  it("replays on a tablet, with seek, zoom, pause and a choice of fields", async () => {
    const path = await writeRecording(join(tempDir(), "flight.mcap"), exampleFlight(120));
    const [, url] = await startCli(["replay", path, "--http-port", "0"]).waitFor(/Console: (\S+)/);
    const page = await open(url, {
      viewport: { width: 768, height: 1024 },
      hasTouch: true,
      colorScheme: "dark",
    });
    const chartSays = (text: string) => until(async () => (await chartSummary(page)).includes(text));
    await chartSays("from 10:00:00 to 10:02:00");
    expect(await page.locator("#commands").isVisible()).toBe(false);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(768);

    await page.getByLabel("Position").fill("50");
    await until(async () => Number(await shownValue(page, "flight.roll")) === flightValues(50_000).roll);
    await press(page, "10 s");
    await chartSays("from 10:00:40 to 10:00:50");
    await press(page, "Pause charts");
    await page.getByLabel("Speed").selectOption("100");
    await press(page, "Play");
    await shows(page, "#replay", "2:00 / 2:00");
    await press(page, "Zoom out");
    await chartSays("from 10:00:35 to 10:00:55");

    await page.locator('[data-field="flight.roll"]').tap();
    await until(async () => (await chartSummary(page)).startsWith("flight.pitch from"));
  });
});
