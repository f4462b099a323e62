import { describe, expect, it } from "vitest";
import { CatalogIndex } from "../../../host/entries/catalog-index.js";
import { EMPTY_SUMMARY, summarise, withPast } from "../../../host/flight/summary.js";

const after = (...entries) =>
  entries.reduce(
    (summary, entry) => summarise(summary, { timeMs: 0, ...entry }, new CatalogIndex()),
    EMPTY_SUMMARY,
  );
const command = { kind: "command", commandId: 1, name: "arm", values: {} };
const outcome = (is) => ({ kind: "outcome", commandId: 1, name: "arm", outcome: is });
const outcomes = ({ commands }) => commands.map((each) => each.outcome);

describe("a flight's summary, across a restart of the station", () => {
  it("gives an outcome to its own command alone", () => {
    expect(outcomes(after(command, outcome("refused"), command, outcome("done")))).toEqual([
      "refused",
      "done",
    ]);
    expect(outcomes(after(command, command, outcome("done")))).toEqual([undefined, "done"]);
    expect(outcomes(withPast(after(command, outcome("done")), after(command), 1))).toEqual([
      "unknown",
      "done",
    ]);
  });

  it("keeps the last controls, unless the aircraft has rebooted", () => {
    const gear = { kind: "control", name: "gear", values: { down: true } };
    const ended = { kind: "loss", report: { kind: "stream-ended" } };
    expect(withPast(EMPTY_SUMMARY, after(gear), 1).controls.gear.values).toEqual({ down: true });
    expect(withPast(after(ended), after(gear), 1).controls).toEqual({});
    expect(after(gear, ended).controls).toEqual({});
  });
});
