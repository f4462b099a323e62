/**
 * `npm run bench:replay`: memory and responsiveness with a five-hour recording, through the built command.
 * Exits non-zero if a process passes the memory target.
 */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { packageRoot } from "../../../host/package-root.js";
import { CHROMIUM, launchBrowser, NO_CHROMIUM } from "../../browser.js";
import { exampleFlight, flightValues, writeRecording } from "./synthetic-flight.js";

const SECONDS = 5 * 3600;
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

function kiteline(...args: string[]) {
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
    const peakMb = Math.round((maxRSS * 1024) / 1e6);
    if (peakMb >= TARGET_MB) process.exitCode = 1;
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

async function usePage(url: string): Promise<void> {
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
    await page.goto(url);
    await page.waitForSelector(".canvas[aria-label]");
    console.log(
      `page: whole flight drawn after ${Math.round(await page.evaluate(() => performance.now()))} ms`,
    );
    const seeksMs = [];
    for (let seek = 1; seek <= SEEKS; seek++) seeksMs.push(await timeSeek(page, (seek * 7919) % SECONDS));
    console.log(`page: seek, ${spread(seeksMs)}`);
    await page.getByLabel("Speed").selectOption("100");
    await page.getByRole("button", { name: "10 min" }).click();
    await page.getByRole("button", { name: "Play" }).click();
    console.log(`page: time between frames at 100 times speed, ${spread(await timeFrames(page))}`);
    const { usedSize } = await (await page.context().newCDPSession(page)).send("Runtime.getHeapUsage");
    console.log(`page: JavaScript heap ${Math.round(usedSize / 1e6)} MB`);
  } finally {
    await browser.close();
  }
}

if (!CHROMIUM) throw new Error(NO_CHROMIUM);
const folder = mkdtempSync(join(tmpdir(), "kiteline-bench-"));
try {
  const path = await writeRecording(join(folder, "flight.mcap"), exampleFlight(SECONDS, HZ));
  console.log(
    `machine: ${cpus().length} of ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}, Node ${process.version}`,
  );
  console.log(`recording: ${SECONDS / 3600} hours at ${HZ} Hz, ${Math.round(statSync(path).size / 1e6)} MB`);
  for (const format of ["csv", "jsonl"]) {
    console.log(`export ${format}: ${await kiteline("export", path, "--format", format).ended}`);
  }
  const replay = kiteline("replay", path, "--http-port", "0");
  const url = await replay.ready;
  console.log(`replay: ready after ${replay.elapsed()}`);
  await usePage(url).finally(() => replay.child.kill("SIGINT"));
  console.log(`replay: ${await replay.ended}`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
