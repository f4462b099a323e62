import { expect, it } from "vitest";
import { LinkWatch } from "../../../host/station/link-watch.js";
import { Panel } from "../../../host/terminal/panel.js";
import { portStatus } from "../../../host/transport/ports.js";

const radio = (stickGapMs) => ({ fullDuplex: false, bytesPerSecond: 600, commandMs: 900, stickGapMs });

function watching() {
  const watch = new LinkWatch();
  const events = [];
  let nowMs = 0;
  /** Gives the status after the link has been like this for so long. */
  function after(forMs, changes) {
    const link = { state: "up", otherAircraft: [], turnMs: 0, ...changes };
    const status = () => ({
      ...portStatus([{}], link),
      ...watch.findings(link),
      recording: { sizeBytes: 0 },
    });
    for (const endMs = nowMs + forMs; nowMs < endMs; nowMs += 50)
      events.push(...watch.update(status(), nowMs));
    return status();
  }
  return { after, events };
}

it("the warning about sticks does not flicker, and ends when the radio is quick again", () => {
  const { after, events } = watching();
  const isWarned = (forMs, changes) => after(forMs, changes).warnings !== undefined;
  for (let flicker = 0; flicker < 10; flicker++)
    expect([isWarned(1000, { radio: radio(100) }), isWarned(2000, { radio: radio(900) })]).not.toContain(
      true,
    );
  expect(isWarned(2000, { radio: radio(900) })).toBe(true);
  for (let flicker = 0; flicker < 10; flicker++)
    expect([isWarned(5000, { radio: radio(100) }), isWarned(500, { radio: radio(900) })]).not.toContain(
      false,
    );
  expect(isWarned(20_000, { radio: undefined })).toBe(true);
  expect(isWarned(11_000, { radio: radio(100) })).toBe(false);
  expect(events.filter(({ code }) => code === "slow-for-sticks")).toHaveLength(1);
});

it("telemetry that has stopped is said once, shows in the terminal, and its return is said too", () => {
  const { after, events } = watching();
  after(2000, {});
  const [, [headline]] = new Panel().rows(after(60_000, { telemetryStalled: true }), 0, 100, 20);
  after(2000, {});
  expect(headline).toMatchObject({ text: expect.stringContaining("NO TELEMETRY"), tone: "alarm" });
  expect(events.map(({ code }) => code)).toEqual(["link-up", "link-telemetry-stopped", "link-up"]);
  expect(events[1].text).toMatch(/^Link impaired: telemetry has stopped/);
});

it("a boot and a handshake give no warning, and a link that does not come does", () => {
  const { after, events } = watching();
  after(3000, { state: "connecting", problem: "silence" });
  after(9000, { state: "connecting", problem: "one-way" });
  expect(events).toEqual([]);
  after(2000, { state: "connecting", problem: "one-way" });
  expect(events.map(({ code }) => code)).toEqual(["link-one-way"]);
});
