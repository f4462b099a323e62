/** What both views remember of the flight since the station started: the aircraft's log, and where it is. */

import { CatalogIndex } from "../entries/catalog-index.js";
import type { Entry } from "../entries/entry.js";
import { ageText, clockText } from "../entries/value-text.js";
import { AircraftLog } from "../flight/history/aircraft-log.js";
import { PositionHistory } from "../flight/position-history.js";
import { type AircraftLine, Extractor } from "../position/extractor.js";
import { bearingText, course, distanceText, placeText } from "../position/geo.js";
import { describeEntry } from "../station/describe.js";
import type { LocalCommand } from "./local-command.js";

/** Only the first fix and the last few are needed. */
const FIXES_KEPT = 1024;
const SHOWN_LINES = 40;

export class FlightNotes {
  private readonly extractor = new Extractor(new CatalogIndex());
  private readonly positions = new PositionHistory(FIXES_KEPT);
  private readonly log = new AircraftLog();

  /** Returns the lines that the entry gives besides its own. */
  take(entry: Entry): string[] {
    const news: string[] = [];
    for (const found of this.extractor.take(entry)) {
      if (found.kind !== "line") {
        this.positions.add(this.extractor.aircraft, found);
        continue;
      }
      this.log.add(found.line);
      if (entry.kind !== "log") news.push(lineText(found.line));
    }
    const isLost = entry.kind === "event" && (entry.code === "link-down" || entry.code === "port-lost");
    const position = isLost ? this.position(entry.timeMs) : [];
    if (position.length > 0) news.push(`${clockText(entry.timeMs)} Last position: ${position.join("; ")}`);
    return news;
  }

  /** In parts that must not be broken. None before the first fix. */
  position(nowMs: number): string[] {
    const position = this.positions.positionOf(this.extractor.aircraft);
    if (!position) return [];
    const { metres, bearing } = course(position.home, position.fix);
    return [
      placeText(position.fix),
      metres < 1 ? "at home" : `${distanceText(metres)} from home at ${bearingText(bearing)}`,
      `fix ${ageText(nowMs - position.fix.timeMs)} old`,
    ];
  }

  command(): LocalCommand {
    return {
      name: "log",
      usage: "[WORDS]",
      summary: "show the aircraft's last log lines, or those with these words",
      run: (words) => {
        const { lines, matches } = this.log.find({ search: words.join(" "), limit: SHOWN_LINES });
        if (matches === 0) return ["No such lines since the station started."];
        const shown = lines.map(lineText);
        const left = matches - lines.length;
        return left > 0 ? [`(${left} earlier lines; add a word to narrow them)`, ...shown] : shown;
      },
    };
  }
}

function lineText(line: AircraftLine): string {
  return `${clockText(line.timeMs)} ${describeEntry({ kind: "log", sampleMs: line.timeMs, ...line })}`;
}
