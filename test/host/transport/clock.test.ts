import { expect, it, onTestFinished, vi } from "vitest";
import { SYSTEM_CLOCK } from "../../../host/transport/clock.js";

it.each([-0.4, -250, -Infinity])(
  "asks for no negative timeout, of which Node 26 warns, when %d ms are left",
  (leftMs) => {
    const timer = vi.spyOn(globalThis, "setTimeout");
    onTestFinished(() => timer.mockRestore());
    SYSTEM_CLOCK.after(leftMs, () => {})();
    expect(timer.mock.calls.map(([, delayMs]) => delayMs)).toEqual([0]);
  },
);
