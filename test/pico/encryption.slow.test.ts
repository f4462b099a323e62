import { expect, test } from "vitest";
import { buildForPico } from "../../hil/board/pico/flashing.js";
import { eavesdrop } from "../support/eavesdropper.js";
import { describeOnPico, flyOnPico } from "../support/pico.js";
import { entryOf, flyingBuild, KEY, sendUpdate, TEMPLATE } from "./support.js";

const fly = (config) =>
  flyOnPico(entryOf(TEMPLATE), { key: KEY, config: { encrypt: true, ...config }, ground: { encrypt: true } });

describeOnPico("the template with encryption", () => {
  test("flies through a reboot of each end and a compaction, and shows no payload", async () => {
    const flight = await fly({});
    const search = eavesdrop();
    const compact = () => flight.pico.evaluate('setTimeout(require("Storage").compact,0)');
    for (const upset of [() => {}, () => flight.reboot(), () => flight.restartGround(), compact]) {
      upset();
      flight.connect();
      expect(flyingBuild(flight)).toBe(flight.build.bundle.buildId);
    }
    expect(search()).toEqual({ sought: expect.toSatisfy((count) => count > 20), found: [] });
  });

  test("takes an update", async () => {
    const flight = await fly({ updates: true });
    const entry = entryOf(TEMPLATE.replace("Math.sin", "Math.cos"));
    const next = await buildForPico({ entry, updates: true, encrypt: true }, KEY);
    flight.connect();
    expect(sendUpdate(flight, next)).toBe(true);
    expect(flyingBuild(flight)).toBe(next.bundle.buildId);
  });
});
