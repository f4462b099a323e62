/**
 * The boot code of a board that takes updates. Only a cable replaces it. It picks the newest whole program that
 * was kept or is yet to be tried; the build follows it with the `eval` of that program, at the top level, so
 * that no name of the loader's hides a global from the app.
 */

import { Slot } from "../../shared/updates/wire.js";
import type { LoaderSide } from "./hook.js";
import { isMarked, read, restore, soundHead } from "./slots.js";
import { startTrial } from "./trial.js";
import { createUpdater } from "./updater.js";

declare const global: { KITELINE_UPDATES?: LoaderSide };

function boot(): LoaderSide {
  const heads = [0, 1].map((slot) => {
    restore(slot);
    return ((isMarked(slot, Slot.KeptAt) || !isMarked(slot, Slot.TriedAt)) && soundHead(slot)) || [0];
  });
  const slot = +(heads[1][0] > heads[0][0]);
  const head = heads[slot];
  if (!head[0]) throw new Error("no app is stored: flash one by cable");
  const trial = isMarked(slot, Slot.KeptAt) ? undefined : startTrial(slot, head[1]);
  return {
    program: read(slot, 0, head[2]),
    isOnTrial: !!trial,
    attach(app): (request: string) => void {
      if (trial) trial.link_ = app.link;
      return createUpdater(slot, head[0], app, trial);
    },
  };
}

global.KITELINE_UPDATES = boot();
