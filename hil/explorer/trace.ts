/** Draws a counterexample as a message sequence: a column for each party, and the ether between them. */
import { type Counterexample, PROGRESS } from "./explore.js";
import type { TraceEvent } from "./machine.js";

type Row = readonly [step: string, left: string, ether: string, right: string];

function rowsOf(event: TraceEvent): Row[] {
  if (event.at === "ether") return [["", "", `(${event.action})`, ""]];
  const isLeft = event.at === "left";
  const arrows: string[] = [];
  if (event.takes) arrows.push(isLeft ? `<-- ${event.takes}` : `${event.takes} -->`);
  if (event.sends) arrows.push(isLeft ? `--> ${event.sends}` : `${event.sends} <--`);
  return (arrows.length > 0 ? arrows : [""]).map((arrow, i) => {
    const action = i === 0 ? event.action : "";
    return isLeft ? ["", action, arrow, ""] : ["", "", arrow, action];
  });
}

export function formatCounterexample({ property, parties, steps, ending }: Counterexample): string {
  const rows: Row[] = [["", parties[0], "ether", parties[1]]];
  steps.forEach((events, step) => {
    events.flatMap(rowsOf).forEach(([, ...cells], i) => {
      rows.push([i === 0 ? String(step + 1) : "", ...cells]);
    });
  });
  const [stepWidth, leftWidth, etherWidth] = [0, 1, 2].map((column) =>
    Math.max(...rows.map((row) => row[column].length)),
  );
  const lines = rows.map(([step, left, ether, right]) => {
    // An arrow touches the party that sends or takes the message.
    const middle = /(-->|<--)$/.test(ether) ? ether.padStart(etherWidth) : ether.padEnd(etherWidth);
    return `${step.padStart(stepWidth)}  ${left.padEnd(leftWidth)} | ${middle} | ${right}`.trimEnd();
  });
  const verdict = property === PROGRESS ? "From here a healed link never finishes" : `Violates ${property}`;
  return [...lines, `${verdict}: ${ending}`].join("\n");
}
