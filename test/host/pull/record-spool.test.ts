import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { recordSpool } from "../../../host/pull/record-spool.js";
import { messageRecord } from "../../../shared/gdp/records.js";
import { v8Platform } from "../../../shared/v8-platform.js";
import { tempDir } from "../../support/cli.js";
import { record } from "../record/fixtures.js";

it.skipIf(process.platform === "win32")("passes over a recording that cannot be read", async () => {
  const recordFolder = tempDir();
  await record(join(recordFolder, "flight.mcap"));
  symlinkSync("loop.mcap", join(recordFolder, "loop.mcap"));
  const page = { stream: 7, index: 0, records: messageRecord(v8Platform, "hello"), isDelivered: false };
  expect(await recordSpool({ pages: [page] }, { recordFolder })).toMatchObject({ messages: 1 });
});
