/** The store alone, under the real sender, with the power cut at every write. */

import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { expect, it } from "vitest";
import { createUrgentSender } from "../../shared/gdp/urgent-sender.js";
import { readUint, v8Platform } from "../../shared/v8-platform.js";
import { FailingStorage, TEARS } from "../support/failing-storage.js";

const [{ text }] = buildSync({
  entryPoints: [fileURLToPath(new URL("../../firmware/urgent-store.ts", import.meta.url))],
  external: ["Storage"],
  bundle: true,
  write: false,
  globalName: "store",
}).outputFiles;
const load = new Function("require", "setTimeout", `${text}; return store.storeUrgent;`);

/** Each boot sends three messages on a link that is down. Then it meets a ground that takes so many, or none. */
function fly(
  storage,
  boots = [undefined, undefined, 2, Infinity, 0, Infinity, Infinity, 1, Infinity, Infinity],
) {
  const [saved, got] = [[], new Map()];
  let count = 0;
  for (const [boot, takes] of boots.entries()) {
    storage.dead = false;
    const link = { session_: { heardMs_: -Infinity, turnMs_: 0 }, line_: { wake_() {} } };
    const core = { link_: link, liveStream_: 0, sessionName_: 0 };
    const urgent = createUrgentSender(v8Platform, link, 0);
    load(
      () => storage,
      () => {},
    )(urgent, core, v8Platform, () => 0);
    for (let left = 3; left-- && !storage.dead; ) {
      if (left === 0 && takes !== undefined) {
        core.liveStream_ = core.sessionName_ = 1000 + boot;
        urgent.onSession_();
      }
      const payload = `${count++}`.padEnd(61 + left);
      if (urgent.send_(payload) && !storage.dead) saved.push(Number(payload));
    }
    for (let left = takes; left-- > 0 && urgent.held_ && !storage.dead; ) {
      const record = urgent.held_.slice(0, 10 + readUint(urgent.held_, 8, 2));
      got.set(
        `${readUint(record, 0, 4) || core.liveStream_} ${readUint(record, 4, 4)}`,
        Number(record.slice(10)),
      );
      urgent.held_ = urgent.held_.slice(record.length);
      urgent.onRelease_(record.length);
    }
  }
  return { saved, got: [...got.values()] };
}

it.each(Object.keys(TEARS))(
  "keeps each saved message under one identity when any write is cut and leaves %s",
  (tear) => {
    const whole = new FailingStorage(-1, undefined);
    expect(fly(whole).got).toEqual(Array.from({ length: 30 }, (_, at) => at));
    for (let cutAt = 0; cutAt < whole.writes - 12; cutAt++) {
      const { saved, got } = fly(new FailingStorage(cutAt, TEARS[tear]));
      expect(got, `once and in order, cut at write ${cutAt}`).toEqual(
        [...new Set(got)].sort((a, b) => a - b),
      );
      expect(
        saved.filter((number) => !got.includes(number)),
        `lost, cut at write ${cutAt}`,
      ).toEqual([]);
    }
  },
);
