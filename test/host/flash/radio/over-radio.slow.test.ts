import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { groundPorts } from "../../../../hil/rig/station-end.js";
import { flashOverRadio } from "../../../../host/flash/radio/over-radio.js";
import { tempDir } from "../../../support/cli.js";
import { buildWithUpdates, KEY, templateSource, UpdateRig } from "./rig.js";

it("tells the build's notes before it sends anything", async () => {
  const folder = tempDir();
  const [entry, keyFile] = [join(folder, "app.ts"), join(folder, "a.key")];
  writeFileSync(entry, templateSource());
  writeFileSync(join(folder, "messages.ts"), templateSource("messages.ts"));
  writeFileSync(keyFile, Buffer.from(KEY).toString("hex"));
  // Two slots leave a Pico no room for the extras.
  const rig = new UpdateRig(await buildWithUpdates(entry, "pico"));
  const timer = setInterval(() => rig.run(10), 10);
  onTestFinished(() => clearInterval(timer));

  const steps = [];
  const stop = new AbortController();
  const update = flashOverRadio({
    ...groundPorts(rig),
    config: { entry, keyFile },
    projectFolder: folder,
    record: join(folder, "flight.mcap"),
    typeCheck: false,
    timeoutMs: 60_000,
    signal: stop.signal,
    onStep: (text) => steps.push(text),
    onProgress: () => stop.abort(),
  });
  await expect(update).rejects.toThrow("stopped");
  expect(steps).toContainEqual(
    expect.stringMatching(/^Note: for lack of room, .* will wait behind a backlog/),
  );
});
