/** Memory and responsiveness with a five-hour recording, through the built command. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { packageRoot } from "../../../host/package-root.js";
import { CHROMIUM, launchBrowser, NO_CHROMIUM } from "../../browser.js";
import { type Report, whole } from "../report.js";
import { type Choices, inScratchFolder } from "../suite.js";
import { exampleFlight, flightValues, writeRecording } from "./synthetic-flight.js";

const HZ = 50;
const TARGET_MB = 300;
const SEEKS = 20;
const PLAY_MS = 20_000;
const REPORT_USAGE = `data:text/javascript,process.on("exit",()=>console.error("usage",JSON.stringify(process.resourceUsage())))`;

/** The little of the page that the functions run there use. */
declare const document: {
  querySelector(selector: string): EventTarget & { value: string; textContent: string };
};
declare function requestAnimationFrame(callback: (timeMs: number) => void): void;

function kiteline(report: Report, ...args: string[]) {
  const startMs = performance.now();
  const child = spawn(process.execPath, [
    "--import",
    REPORT_USAGE,
    join(packageRoot(), "dist/cli.js"),
    ...args,
  ]);
  let output = "";
  const ready = new Promise<string>((resolve) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        output += text;
        if (output.includes("Ready")) resolve(/Console: (\S+)/.exec(output)?.[1] ?? "");
      });
    }
  });
  const elapsed = () => `${((performance.now() - startMs) / 1000).toFixed(1)} s`;
  const ended = once(child, "close").then(([code]) => {
    if (code !== 0) throw new Error(`kiteline ${args[0]} failed: ${output}`);
    const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(/usage (.*)/.exec(output)?.[1] ?? "{}");
    const peakMb = report.atMost(`${args[0]}: peak memory, MB`, (maxRSS * 1024) / 1e6, TARGET_MB, whole);
    return `${elapsed()} (${((userCPUTime + systemCPUTime) / 1e6).toFixed(1)} s of CPU), peak memory ${peakMb} MB`;
  });
  return { child, ready: Promise.race([ready, ended]), ended, elapsed };
}

function spread(timesMs: number[]): string {
  const sorted = timesMs.toSorted((a, b) => a - b).map(Math.round);
  return `median ${sorted[sorted.length >> 1]} ms, worst ${sorted.at(-1)} ms`;
}

/** From moving the slider to the frame in which the page shows that moment's value. */
function timeSeek(page: Page, seconds: number): Promise<number> {
  return page.evaluate(
    async ({ seconds, heading }) => {
      const slider = document.querySelector("#replay input");
      const shown = document.querySelector('[data-field="flight.heading"] .value');
      const startMs = performance.now();
      slider.value = String(seconds);
      slider.dispatchEvent(new Event("input"));
      while (Number(shown.textContent) !== heading) await new Promise(requestAnimationFrame);
      return performance.now() - startMs;
    },
    { seconds, heading: flightValues(seconds * 1000).heading },
  );
}

function timeFrames(page: Page): Promise<number[]> {
  return page.evaluate(async (forMs) => {
    const gapsMs = [];
    for (let lastMs = performance.now(), endMs = lastMs + forMs; lastMs < endMs; lastMs = performance.now()) {
      await new Promise(requestAnimationFrame);
      gapsMs.push(performance.now() - lastMs);
    }
    return gapsMs;
  }, PLAY_MS);
}

async function usePage(report: Report, url: string, seconds: number): Promise<void> {
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
    await page.goto(url);
    await page.waitForSelector(".canvas[aria-label]");
    report.say(
      `page: whole flight drawn after ${Math.round(await page.evaluate(() => performance.now()))} ms`,
    );
    const seeksMs = [];
    for (let seek = 1; seek <= SEEKS; seek++) seeksMs.push(await timeSeek(page, (seek * 7919) % seconds));
    report.say(`page: seek, ${spread(seeksMs)}`);
    await page.getByLabel("Speed").selectOption("100");
    await page.getByRole("button", { name: "10 min" }).click();
    await page.getByRole("button", { name: "Play" }).click();
    report.say(`page: time between frames at 100 times speed, ${spread(await timeFrames(page))}`);
    const { usedSize } = await (await page.context().newCDPSession(page)).send("Runtime.getHeapUsage");
    report.say(`page: JavaScript heap ${Math.round(usedSize / 1e6)} MB`);
  } finally {
    await browser.close();
  }
}

export function benchReplay(report: Report, { seconds = 5 * 3600 }: Choices): Promise<void> {
  if (!CHROMIUM) throw new Error(NO_CHROMIUM);
  return inScratchFolder(async (folder) => {
    const path = await writeRecording(join(folder, "flight.mcap"), exampleFlight(seconds, HZ));
    report.say(`recording: ${seconds} s at ${HZ} Hz, ${whole(statSync(path).size / 1e6)} MB`);
    for (const format of ["csv", "jsonl"])
      report.say(`export ${format}: ${await kiteline(report, "export", path, "--format", format).ended}`);
    const replay = kiteline(report, "replay", path, "--http-port", "0");
    const url = await replay.ready;
    report.say(`replay: ready after ${replay.elapsed()}`);
    await usePage(report, url, seconds).finally(() => replay.child.kill("SIGINT"));
    report.say(`replay: ${await replay.ended}`);
  });
}
