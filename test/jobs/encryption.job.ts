/** A private link. The table's last column flies every other job encrypted too. */

import { expect } from "vitest";
import { eavesdrop } from "../support/eavesdropper.js";
import { ENCRYPTED, type Job } from "./job.js";

const APP = `
  import { defineMessages, startApp } from "kiteline/firmware";
  const app = startApp(defineMessages({
    fix: { kind: "telemetry", fields: { place: { type: "string", maxBytes: 20 } } },
    go: { kind: "command", fields: { place: { type: "string", maxBytes: 20 } } },
  }), { commands: { go: (values) => note(values.place) } });
  setInterval(() => app.send.fix({ place: "over the north field" }), 2000);`;

export const encryptionThroughReboots: Job = {
  async works(cell) {
    const search = eavesdrop();
    const flight = await cell.boot(APP, ENCRYPTED, ENCRYPTED);
    const limitMs = cell.pick({ fast: 20_000, hc12: 30_000, lora: 120_000 });
    for (const next of [
      () => flight.restartGround(),
      () => flight.reboot(),
      () => cell.change(flight),
      () => {},
    ]) {
      const heard = flight.ground.samples("fix").length;
      flight.until(() => flight.ground.samples("fix").length > heard + 3, limitMs);
      const id = flight.command("go", { place: "back to the hangar" });
      flight.until(() => flight.ground.outcomeOf(id), limitMs);
      expect(flight.ground.outcomeOf(id).outcome).toBe("done");
      next();
    }
    expect(flight.notes.map(({ value }) => value)).toEqual(Array(4).fill("back to the hangar"));
    expect(search()).toEqual({ sought: expect.toSatisfy((count) => count > 20), found: [] });
  },
};
