/** Opens the console in Chromium, and reads it as a user would. */

import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { afterAll, beforeEach, expect, onTestFinished } from "vitest";
import { CHROMIUM, launchBrowser, NO_CHROMIUM } from "../../support/browser.js";

let browser: Browser | undefined;

export const SIZES: Record<string, BrowserContextOptions> = {
  desk: { viewport: { width: 1366, height: 768 } },
  phone: { viewport: { width: 360, height: 640 }, hasTouch: true, isMobile: true, colorScheme: "dark" },
};

/** One Chromium for the file's tests, which skip without one. */
export function shareBrowser() {
  beforeEach((context) => context.skip(!CHROMIUM, NO_CHROMIUM));
  afterAll(async () => {
    await browser?.close();
    browser = undefined;
  });
}

/** The test fails if the page throws, breaks its content policy or reaches for anything but the console and `otherHost`. */
export async function open(url: string, options: BrowserContextOptions = {}, otherHost?: string) {
  browser ??= await launchBrowser();
  const page = await browser.newPage({
    viewport: { width: 1366, height: 768 },
    timezoneId: "UTC",
    ...options,
  });
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content Security/.test(message.text()) && faults.push(message.text()));
  page.on(
    "request",
    (request) =>
      [new URL(url).host, otherHost, ""].includes(new URL(request.url()).host) || faults.push(request.url()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  page.setDefaultTimeout(50_000);
  await page.goto(url);
  return page;
}

export const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();
export const shows = (page: Page, selector: string, text: string | RegExp) =>
  page.locator(selector, { hasText: text }).first().waitFor();
export const shownValue = (page: Page, path: string) =>
  page.locator(`[data-field="${path}"] .value`).innerText();
/** What the first chart tells a screen reader: its fields, range, points and gaps. */
export const chartSummary = async (page: Page) =>
  (await page.locator(".canvas").first().getAttribute("aria-label")) ?? "";

/** Every number that is broken across lines, cut off by its box or drawn over by the next. */
export function brokenNumbers(page: Page): Promise<string[]> {
  return page.evaluate(() => {
    const broken = [];
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    for (let node = texts.nextNode(); node; node = texts.nextNode()) {
      if (node.parentElement.closest(".leaflet-pane, option, noscript")) continue;
      const box = node.parentElement
        .closest(".reading, .figures > div, td, li, .panel, header, body")
        .getBoundingClientRect();
      const panel = node.parentElement.closest(".panel, body").getBoundingClientRect();
      for (const { 0: number, index } of node.textContent.matchAll(/-?\d[\d.:]*\d/g)) {
        const range = new Range();
        range.setStart(node, index);
        range.setEnd(node, index + number.length);
        const [first, ...more] = range.getClientRects();
        const isCut =
          first && (first.left < box.left - 1 || first.right > Math.min(box.right, panel.right) + 1);
        if (isCut || more.some(({ top }) => top !== first.top)) broken.push(number);
      }
    }
    for (const input of document.querySelectorAll<HTMLInputElement>("input[type=number]")) {
      if (input.value && input.scrollWidth > input.clientWidth + 1) broken.push(input.value);
    }
    if (document.documentElement.scrollWidth > document.documentElement.clientWidth)
      broken.push("the page is too wide");
    return broken;
  });
}

/** Whether all that match are wholly on the screen, with nothing over them. */
export function inSight(page: Page, selector: string): Promise<boolean> {
  return page.locator(selector).evaluateAll(
    (all) =>
      all.length > 0 &&
      all.every((element) => {
        const { left, top, right, bottom } = element.getBoundingClientRect();
        const corners = [
          document.elementFromPoint(left + 5, top + 5),
          document.elementFromPoint(right - 5, bottom - 5),
        ];
        return corners.every((hit) => element.contains(hit));
      }),
  );
}

/** Where something is on the map, in pixels from the map's corner. */
export function onMap(page: Page, selector: string) {
  return page.locator(selector).evaluateAll((all) => {
    const map = document.querySelector(".ground").getBoundingClientRect();
    const boxes = all
      .map((each) => each.getBoundingClientRect())
      .filter(({ width, height }) => width + height > 0);
    const [left, right] = [
      Math.min(...boxes.map((box) => box.left)),
      Math.max(...boxes.map((box) => box.right)),
    ];
    const [top, bottom] = [
      Math.min(...boxes.map((box) => box.top)),
      Math.max(...boxes.map((box) => box.bottom)),
    ];
    const isInside =
      boxes.length > 0 && left >= map.left && right <= map.right && top >= map.top && bottom <= map.bottom;
    return {
      x: (left + right) / 2 - map.left,
      y: (top + bottom) / 2 - map.top,
      width: right - left,
      isInside,
    };
  });
}

/** Returns what tells how many beeps there have been since it was last asked. */
export async function countBeeps(page: Page) {
  const beeps = await page.evaluateHandle(() => {
    const heard = [];
    OscillatorNode.prototype.start = () => heard.push(1);
    OscillatorNode.prototype.stop = () => {};
    return heard;
  });
  return () => beeps.evaluate((heard) => heard.splice(0).length);
}
