import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { htmlReport } from "../../../hil/bench/report/html.js";
import { junitXml } from "../../../hil/bench/report/junit.js";
import { CaptureWriter, readCapture } from "../../../hil/report/capture.js";
import { prepareOutputs } from "../../../hil/report/output.js";
import { ALL_TRAFFIC, builtIn, runVirtually } from "../../support/bench.js";
import { CHROMIUM, launchBrowser, NO_CHROMIUM } from "../../support/browser.js";
import { runCli, tempDir } from "../../support/cli.js";

const HOSTILE = `</title></pre>]]><img src=x onerror="alert(1)">&'\x1b[2J\0\ud800`;

it("the command writes its evidence, decodes its capture, and exits by the verdict", {
  timeout: 180_000,
}, async () => {
  const cwd = tempDir();
  const faults = "faults: { at: 1s, bitErrorRate: 1e-3 }";
  writeFileSync(
    join(cwd, "s.yaml"),
    `name: "a\\e[2Jb"\nduration: 3s\nlink: { key: yes }\n${ALL_TRAFFIC}\n${faults}`,
  );
  const evidence = ["--junit", "out/j.xml", "--html", "out/r.html", "--capture", "wire.jsonl"];
  const passed = await runCli(["hil", "run", "s.yaml", "--seed", "5", "--json", ...evidence], { cwd });
  expect(passed).toMatchObject({ code: 0, stderr: "" });
  expect(existsSync(join(cwd, "out/r.html"))).toBe(true);
  expect(readFileSync(join(cwd, "out/j.xml"), "utf8")).toContain('failures="0"');

  const decode = async (...args: string[]) => {
    const { stdout } = await runCli(["hil", "decode", "wire.jsonl", "--json", ...args], { cwd });
    return stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
  };
  const [sent, received] = await Promise.all([decode("--sent"), decode()]);
  const commands = sent.filter(({ type, direction }) => type === "wdp" && direction === "up");
  expect(commands).toHaveLength(JSON.parse(passed.stdout).figures.up.wdp.sent);
  expect(sent.filter(({ valid }) => !valid)).toEqual([]);
  expect(received.find(({ valid }) => !valid).atMs).toBeGreaterThan(1000);

  const failed = await runCli(["hil", "run", "s.yaml", "--sabotage", "loses", "--seed", "5"], { cwd });
  expect(failed.code).toBe(1);
  expect(failed.stdout).toMatch(/^FAIL {2}a\\u001b\[2Jb, seed 5/);
  expect(failed.stderr).toMatch(/^kiteline: .* failed "G1 in order, once"; repeat it with --seed 5.*\n$/);
});

it("an output that cannot be written, or that names an input, is refused", () => {
  const folder = tempDir();
  expect(() => prepareOutputs([folder])).toThrow("it is a folder");
  expect(() => prepareOutputs([join(folder, "s.yaml")], [`${folder}/./s.yaml`])).toThrow(
    "would be overwritten",
  );
});

describe("a capture", () => {
  const event = { atMs: 1.5, direction: "up", stage: "sent", bytes: Uint8Array.of(0, 255) } as const;

  async function read(path: string) {
    const records: unknown[] = [];
    for await (const record of readCapture(path, () => records.push("cut"))) records.push(record);
    return records.slice(1);
  }

  it("stops at its limit and says so, and reads up to a cut", async () => {
    const path = join(tempDir(), "wire.jsonl");
    const writer = new CaptureWriter(path, undefined, 170);
    for (let count = 0; count < 5; count++) writer.add({ ...event, stage: "written" });
    expect(writer.close()).toContain("limit of 170 bytes");
    appendFileSync(path, '{"atMs":2,"dir');
    expect(await read(path)).toMatchObject([event, event, "cut"]);
    appendFileSync(path, "\n");
    await expect(read(path)).rejects.toThrow("wire.jsonl:4: this line is damaged");
  });

  it("is told from other files", async () => {
    const path = join(tempDir(), "other");
    await expect(read(path)).rejects.toThrow("cannot read the capture");
    writeFileSync(path, "duration: 5s\n");
    await expect(read(path)).rejects.toThrow("is not a capture");
  });
});

it("in a browser the report draws its timeline, the XML parses, and all text stays text", async ({
  skip,
}) => {
  if (!CHROMIUM) skip(NO_CHROMIUM);
  const failed = await runVirtually(
    { ...builtIn("smoke"), name: HOSTILE, description: HOSTILE },
    { sabotage: "loses" },
  );
  failed.console.push({ atMs: 0, text: HOSTILE });
  failed.faults[0].label = HOSTILE;
  const broken = { ...failed, verdict: "error" as const, error: HOSTILE, checks: [], timeline: undefined };
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.setContent(htmlReport([failed, broken]));
  expect(await page.locator("img, script").count()).toBe(0);
  expect(await page.locator("h2").first().innerText()).toContain(
    'FAIL </title></pre>]]><img src=x onerror="alert(1)">&',
  );
  expect(await page.locator("svg .fault").count()).toBe(3);
  expect(await page.locator("svg .violation").count()).toBe(1);
  const heights = await page
    .locator("svg path")
    .evaluateAll((paths) => paths.map((path) => path.getBBox().height));
  expect(heights.filter((height) => height > 0)).toHaveLength(4);

  const counts = await page.evaluate(
    (xml) => {
      const parsed = new DOMParser().parseFromString(xml, "application/xml");
      const found = ["parsererror", "testcase", "failure", "error", "skipped"].map(
        (tag) => parsed.querySelectorAll(tag).length,
      );
      const stated = ["tests", "failures", "errors", "skipped"].map((name) =>
        Number(parsed.documentElement.getAttribute(name)),
      );
      return { found, stated };
    },
    junitXml([failed, broken]),
  );
  expect(counts).toEqual({ found: [0, 13, 1, 1, 3], stated: [13, 1, 1, 3] });
});
