import { expect, it, onTestFinished } from "vitest";
import { Station } from "../../../host/station/station.js";
import { bundleApp } from "../../support/typed-flight.js";
import { open, shareBrowser, shows } from "./pages.js";
import { call, startRig } from "./rig.js";

/** 64 by 48 pixels. */
const HEADER = "424d3624000000000000360000002800000040000000300000000100180000000000".padEnd(108, "0");
const PICTURE = Buffer.concat([
  Buffer.from(HEADER, "hex"),
  Uint8Array.from({ length: 9216 }, (_, at) => at / 36 + 60 * (at % 3)),
]);
const SCRIPT = '<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"/>';

const bundle = bundleApp(`
  import { defineMessages, offerFiles, startApp } from "kiteline/firmware";
  for (const name in given) require("Storage").write(name, given[name]);
  startApp(defineMessages({ air: { kind: "telemetry", fields: { on: { type: "bool" } } } }), { files: offerFiles({ storage: /./ }) });`);

async function start() {
  const given = { "sky.bmp": PICTURE.toString("latin1"), "<b>.png": SCRIPT };
  return startRig({ code: (await bundle).code, globals: { given } });
}

shareBrowser();

it("an attached program lists and fetches, and only a true picture is served as one", async () => {
  const rig = await start();
  const station = await Station.attach(rig.url);
  onTestFinished(() => station.close());
  let isDone = false;
  const work = Promise.all([station.listFiles(), station.fetchFile("<b>.png"), station.fetchFile("sky.bmp")]);
  void work.finally(() => (isDone = true));
  while (!isDone) await rig.run(200);
  const [files, script, picture] = await work;
  expect([files.length, String(script.bytes), picture.bytes]).toEqual([2, SCRIPT, PICTURE]);

  const typeOf = async (name) =>
    (await fetch(new URL(`api/file?${new URLSearchParams({ name })}`, rig.url))).headers.get("content-type");
  expect([await typeOf("sky.bmp"), await typeOf("<b>.png")]).toEqual([
    "image/bmp",
    "application/octet-stream",
  ]);
  expect((await call(rig.url, "api/file?name=../flight.mcap")).status).toBe(404);
  expect((await call(rig.url, "api/files", { action: "fetch", name: "" })).status).toBe(400);
});

it("the page shows a file's progress and time left, and then its picture", async () => {
  const rig = await start();
  const page = await open(rig.url);
  await shows(page, "#files b", "<b>.png");
  await page.locator("#files li", { hasText: "sky.bmp" }).getByRole("button").click();
  await shows(page, "#files", "waiting");
  await rig.run(1200);
  await shows(page, "#files", /of 9,270 bytes, 0:0\d left/);
  await rig.run(3000);
  await page.waitForFunction(
    () => document.querySelector<HTMLImageElement>("#files img")?.naturalWidth === 64,
  );
});
