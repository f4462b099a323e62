import { describe, expect, it } from "vitest";
import { FixTrack } from "../../../host/flight/fix-track.js";
import { course } from "../../../host/position/geo.js";

/** Circles of about 200 m radius, a minute each. */
function circling(timeMs: number) {
  const angle = (2 * Math.PI * timeMs) / 60_000;
  return { timeMs, latitude: 0.0018 * Math.cos(angle) + 1, longitude: 0.0018 * Math.sin(angle) + 1 };
}

function fly(track: FixTrack, fromMs: number, toMs: number, stepMs = 100) {
  for (let timeMs = fromMs; timeMs < toMs; timeMs += stepMs) track.add(circling(timeMs));
  return track;
}

const spans = (track: FixTrack) =>
  [...track.segments()].map((segment) => [...segment]).map((fixes) => [fixes[0].timeMs, fixes.at(-1).timeMs]);
const gapEnds = (track: FixTrack, most = 500) =>
  track.outline(most).flatMap(({ afterGap, timeMs }) => (afterGap ? timeMs : []));

describe("a track", () => {
  it("has a gap where fixes are missing, until they come late", () => {
    const track = fly(fly(new FixTrack(), 0, 60_000), 90_000, 120_000);
    expect(gapEnds(track)).toEqual([90_000]);
    expect(track.at(75_000).timeMs).toBe(59_900);
    fly(track, 60_000, 90_000);
    expect([gapEnds(track), spans(track)]).toEqual([[], [[0, 119_900]]]);
    expect(track.outline(500)).toEqual(fly(new FixTrack(), 0, 120_000).outline(500));
  });

  it("joins a beacon's fixes a minute apart, but no fix to one an hour later", () => {
    expect(spans(fly(new FixTrack(), 0, 600_000, 60_000))).toEqual([[0, 540_000]]);
    const lone = fly(fly(fly(new FixTrack(), 0, 1000), 3_600_000, 3_600_001), 7_200_000, 7_201_000);
    expect(spans(lone)).toEqual([
      [0, 900],
      [3_600_000, 3_600_000],
      [7_200_000, 7_200_900],
    ]);
  });

  it("outlines five hours of circling in 4,000 points, everywhere within 15 m", () => {
    const outline = fly(new FixTrack(), 0, 18_000_000).outline(4000);
    expect(outline.length).toBeLessThanOrEqual(4000);
    expect([outline[0].timeMs, outline.at(-1).timeMs]).toEqual([0, 17_999_900]);
    const strays = outline.slice(1).map((to, at) => {
      const mean = (key) => (to[key] + outline[at][key]) / 2;
      return course({ latitude: mean("latitude"), longitude: mean("longitude") }, circling(mean("timeMs")))
        .metres;
    });
    expect(Math.max(...strays)).toBeLessThan(15);
  });

  it("over its capacity thins the old fixes, and keeps the first, the newest and the gaps", () => {
    const track = fly(fly(new FixTrack(2048), 0, 600_000), 900_000, 1_800_000);
    expect(track.count).toBeLessThanOrEqual(2048);
    expect(spans(track)).toEqual([
      [0, 599_900],
      [900_000, 1_799_900],
    ]);
    expect(track.at(1_780_050).timeMs).toBe(1_780_000);
  });
});
