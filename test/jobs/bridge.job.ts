/** The MAVLink bridge, both ways. */

import { expect } from "vitest";
import { mavlinkFrames } from "../../host/mavlink/frames.js";
import { MavlinkId, mavlinkIdOf } from "../../shared/messages/mavlink.js";
import { binary, frameOf, listenAsController, rtcmFrames } from "../support/mavlink.js";
import type { Job } from "./job.js";

const BRIDGE = "mavlink-bridge.ts";

/** A ground program that sends its heartbeat, and `more`, each second. Gives what the controller has got. */
function groundProgram(flight) {
  const written = [];
  const run = listenAsController(flight, (frame) => written.push({ frame, atMs: flight.nowMs }));
  let sequence = 0;
  return {
    got: (id) => written.filter(({ frame }) => mavlinkIdOf(frame) === id),
    second(more = []) {
      const heartbeat = frameOf({ id: 0, system: 255, sequence: sequence++, payload: Array(9).fill(3) });
      expect(flight.ground.messenger.sendMavlink(Buffer.concat([heartbeat, ...more]), flight.nowMs)).toBe(
        true,
      );
      run(1000);
    },
  };
}

export const bridge: Job = {
  oneRadio: true,
  async works(cell) {
    const flight = await cell.fly(BRIDGE);
    const program = groundProgram(flight);
    const [down, up] = [[], []];
    cell.change(flight);
    for (let second = cell.pick({ fast: 0, hc12: 0, lora: 0, changing: 30 }); second--; ) program.second();
    const seconds = cell.pick({ fast: 20, hc12: 20, lora: 120 });
    for (let second = 0; second < seconds; second++) {
      down.push(
        frameOf({ id: second % 2 ? 0 : 33, sequence: second, payload: [second, ...Array(20).fill(9)] }),
      );
      flight.board.evaluate(`Serial2.inject(atob("${Buffer.from(down.at(-1)).toString("base64")}"))`);
      const payload = [second, ...Array(32).fill(1)];
      const command = second % 3 ? [] : [frameOf({ id: MavlinkId.CommandLong, system: 255, payload })];
      up.push(...command);
      program.second(command);
    }
    for (let second = cell.pick({ fast: 3, hc12: 5, lora: 20 }); second--; ) program.second();
    expect(program.got(MavlinkId.CommandLong).map(({ frame }) => binary(frame))).toEqual(up.map(binary));
    const arrived = flight.ground
      .samples("mavlink")
      .flatMap(({ message, values }) => mavlinkFrames(message, values));
    expect(arrived.map(binary)).toEqual(down.map(binary));
    const beats = program.got(MavlinkId.Heartbeat).map(({ atMs }) => atMs);
    const gaps = beats
      .slice(1)
      .map((atMs, at) => atMs - beats[at])
      .slice(-15);
    if (process.env.KITELINE_FIGURES) console.log(cell.name, "heartbeat gaps", gaps.join());
    expect(Math.max(...gaps)).toBeLessThanOrEqual(cell.pick({ fast: 4000, hc12: 4000, lora: 10_000 }));
  },
};

/** A base station's second: its position, and two constellations' observations. */
const MESSAGE_BYTES = [25, 430, 360];

async function correct(cell, seconds) {
  const flight = await cell.fly(BRIDGE);
  const program = groundProgram(flight);
  const messages = [];
  cell.change(flight);
  for (let second = cell.pick({ fast: 0, hc12: 0, lora: 0, changing: 30 }); second--; ) program.second();
  for (let second = 0; second < seconds; second++) {
    const fresh = MESSAGE_BYTES.map((bytes, at) => rtcmFrames(messages.length + at, bytes));
    messages.push(...fresh);
    program.second(fresh.flat());
  }
  for (let second = 15; second--; ) program.second();
  const got = program.got(MavlinkId.GpsRtcmData).map(({ frame }) => binary(frame));
  const begun = messages.filter((frames) => frames.some((frame) => got.includes(binary(frame))));
  expect(got).toEqual(begun.flat().map(binary));
  if (process.env.KITELINE_FIGURES)
    console.log(cell.name, "corrections", begun.map((f) => f.length).join(""), flight.ground.problems);
  return { long: begun.filter((frames) => frames.length > 1), problems: flight.ground.problems.join() };
}

export const corrections: Job = {
  oneRadio: true,
  async works(cell) {
    const { long } = await correct(cell, 20);
    expect(long.length).toBeGreaterThanOrEqual(cell.pick({ fast: 10, hc12: 3, lora: 0 }));
  },
  cannot: {
    on: ["e32-2.4k", "falling"],
    async says(cell) {
      expect((await correct(cell, 20)).problems).toMatch(/corrections that are too long for this radio/);
    },
  },
};
