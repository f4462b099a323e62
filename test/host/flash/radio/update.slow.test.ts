import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { profile } from "../../../../hil/ether/index.js";
import { seededRandom } from "../../../../hil/random.js";
import { describeProgress } from "../../../../host/cli/progress.js";
import { planPieces } from "../../../../host/flash/radio/delta.js";
import { Answer } from "../../../../shared/updates/wire.js";
import { buildWithUpdates, Flash, templateSource, UpdateRig } from "./rig.js";

const folder = mkdtempSync(join(tmpdir(), "kiteline-update-"));
afterAll(() => rmSync(folder, { recursive: true }));
writeFileSync(join(folder, "messages.ts"), templateSource("messages.ts"));

/** The template, with a change. */
function app(change = (source) => source, board = undefined, config = {}) {
  writeFileSync(join(folder, "app.ts"), change(templateSource()));
  return buildWithUpdates(join(folder, "app.ts"), board, config);
}

const oneLine = (source) => source.replace("1.65 + Math.sin(getTime())", "1.5 + Math.cos(getTime() / 7)");
const asking = (source) => source.replace("commands: {", "onUpdate: () => global.veto, commands: {");
const [first, second, third] = [await app(), await app(oneLine), await app(asking)];
const idOf = (build) => build.bundle.buildId;
const whole = { programOf: () => undefined };
const slotWrites = (rig) => rig.flash.changes.filter(({ name }) => name.startsWith("kl.app"));

describe("an update", () => {
  it("replaces the app for good, slot after slot, without a compaction or a lost sample", () => {
    const rig = new UpdateRig(first);
    rig.update(second, whole);
    // The old app's samples come 200 ms apart, up to where it began to refuse them.
    const stream = rig.ground.samples("sensor")[0].id.stream;
    const old = rig.ground.samples("sensor").filter(({ id }) => id.stream === stream);
    expect(Math.round(old.at(-1).aircraftMs / 200)).toBe(old.length);
    expect(rig.ground.samples("sensor").length).toBeGreaterThan(old.length + 10);
    rig.update(third);
    rig.update(first);
    rig.reboot();
    expect(rig.boots).toEqual([first, second, third, first, first].map(idOf));
    expect(rig.flash.compactions).toBe(0);
    // So the key, the parameters and the spool are as they were.
    const written = rig.flash.changes.map(({ name }) => name).filter((name) => !name.startsWith("kl.boot"));
    expect(new Set(written)).toEqual(new Set(["kl.app0", "kl.app1"]));
    expect(rig.printed).toEqual([]);
    expect(rig.update(first).sentBytes).toBe(0);
  });

  it("waits for the old app's backlog before it restarts", () => {
    const rig = new UpdateRig(first, {
      radio: { ...profile("clean"), airBytesPerSecond: 300, bufferBytes: 1850 },
    });
    rig.ether.configure("down", { packetBytes: 64, packetDrop: 1 }, 0);
    rig.run(60_000);
    rig.ether.configure("down", { packetDrop: 0 }, rig.nowMs);
    rig.restartGround();
    rig.update(second);
    const stream = rig.ground.samples("sensor")[0].id.stream;
    const old = rig.ground.samples("sensor").filter(({ id }) => id.stream === stream);
    expect(old.length).toBeGreaterThan(300);
    expect(Math.round(old.at(-1).aircraftMs / 200)).toBe(old.length);
  });

  it.each([
    [
      "a fade",
      (rig) => [
        rig.ether.configure("both", { packetBytes: 64, packetDrop: 1 }, rig.nowMs),
        rig.run(30_000),
        rig.ether.configure("both", { packetDrop: 0 }, rig.nowMs),
      ],
    ],
    ["a restart of the command", (rig) => rig.restartGround()],
    ["a reboot", (rig) => rig.reboot()],
  ])("resumes after %s", (_name, interrupt) => {
    const rig = new UpdateRig(first);
    rig.update(second, { ...whole, stop: () => slotWrites(rig).length > 20 });
    interrupt(rig);
    expect(rig.update(second, whole).sentBytes).toBeLessThan(second.slots.program.length - 8000);
    expect(rig.boots.at(-1)).toBe(idOf(second));
  });

  it("goes on by itself when the board reboots under it", () => {
    const rig = new UpdateRig(first);
    const stop = () => void (slotWrites(rig).length > 20 && rig.boots.length === 1 && rig.reboot());
    rig.update(second, { ...whole, stop });
    expect(rig.boots).toEqual([first, first, second].map(idOf));
    expect(rig.steps.join()).toMatch(/after the \d+ that the board has/);
  });

  it("sends the whole program when its idea of the running one was wrong", () => {
    const rig = new UpdateRig(first);
    rig.update(second, { programOf: () => `wrong${first.slots.program}` });
    expect(rig.boots).toEqual([first, second].map(idOf));
  });
});

describe("a one-line change", async () => {
  const slow = [
    await app(undefined, undefined, { baud: 9600 }),
    await app(oneLine, undefined, { baud: 9600 }),
  ];

  it.each([
    ["sik", 15],
    ["erase-20", 30],
    ["hc12-9600", 30],
    ["e32-2.4k", 60],
  ])(
    "arrives over %s in under %i s of virtual time",
    (name, limit) => {
      const radio = profile(name);
      const [before, after] = radio.baud === 9600 ? slow : [first, second];
      const rig = new UpdateRig(before, { radio });
      const { seconds, sentBytes } = rig.update(after);
      expect(rig.boots).toEqual([before, after].map(idOf));
      expect(sentBytes).toBeLessThan(1000);
      expect(seconds).toBeLessThan(limit);
      if (!process.env.KITELINE_FIGURES) return;
      const times = Array.from(
        { length: 40 },
        (_, at) => new UpdateRig(before, { radio, seed: at + 1 }).update(after).seconds,
      ).sort((a, b) => a - b);
      console.log(
        name,
        { sentBytes, times },
        "whole:",
        new UpdateRig(before, { radio }).update(after, whole),
      );
    },
    240_000,
  );
});

describe("a power cut", () => {
  // The second update has to erase the slot that it then fills.
  const rig = new UpdateRig(first);
  rig.update(second);
  const start = new Map([...rig.flash.files].map(([name, file]) => [name, Buffer.from(file)]));
  rig.flash.changes = [];
  rig.update(third, whole);
  const { changes } = rig.flash;
  const random = seededRandom(1, "tears");

  /** Each gives a byte of a change that was cut: its old value, its new one, or some bits of each. */
  const TEARS = {
    "before it": (old) => old,
    halfway: (old, next, share) => (share < 0.5 ? next : old),
    "at its last byte": (old, next, share) => (share < 1 ? next : old),
    "with a few bits changed": (old, next) =>
      random() < 0.02 ? old ^ ((old ^ next) & (random() * 256)) : old,
    "with any bits changed": (old, next) => old ^ ((old ^ next) & (random() * 256)),
  };

  function cutAt(count, tear) {
    const flash = new Flash(first);
    flash.files = new Map([...start].map(([name, file]) => [name, Buffer.from(file)]));
    changes.slice(0, count + 1).forEach(({ name, at, bytes }, index) => {
      const file = flash.files.get(name);
      if (index < count) bytes.copy(file, at);
      else
        for (const [n, next] of bytes.entries())
          file[at + n] = tear(file[at + n], next, (n + 1) / bytes.length);
    });
    return flash;
  }

  it.each(Object.keys(TEARS))(
    "%s, at every write and erase, leaves the old app or the new, whole",
    (name) => {
      expect(changes.filter(({ bytes }) => bytes.length === 4096).length).toBeGreaterThan(5);
      const booted = [...changes, undefined].map((_change, count) => {
        const cut = new UpdateRig(first, { flash: cutAt(count, TEARS[name]), runsApp: false });
        cut.reboot();
        expect(cut.printed).toEqual([]);
        return cut.boots;
      });
      expect(new Set(booted.flat())).toEqual(new Set([idOf(second), idOf(third)]));
      expect(booted.at(-1)).toEqual([idOf(third), idOf(third)]);
    },
  );

  it("does not stop the next try", () => {
    const counts = [0, 3, changes.length >> 1, ...[4, 3, 2, 1].map((back) => changes.length - back)];
    for (const count of counts) {
      const again = new UpdateRig(first, { flash: cutAt(count, TEARS["with any bits changed"]) });
      again.update(third);
      again.reboot();
      expect(again.boots.at(-1)).toBe(idOf(third));
    }
  });
});

describe("the board goes back from an app that", () => {
  it.each([
    [
      "throws as it starts",
      (source) => `${source}\nthrow new Error("no sensor");`,
      /it threw Error: no sensor/,
    ],
    [
      "throws once it is linked",
      (source) => `${source}\nsetTimeout(() => { throw "late"; }, 3000);`,
      /it threw late/,
    ],
    [
      "runs out of memory as it starts",
      (source) => `global.raiseFlags(["MEMORY"]);\n${source}`,
      /it ran out of memory/,
    ],
    [
      "has the wrong UART",
      (source) => source.replace("commands: {", "serial: Serial2, commands: {"),
      /did not link with the ground within 60 s/,
    ],
    [
      "runs out of memory",
      (source) => `${source}\nsetTimeout(() => global.raiseFlags(["LOW_MEMORY", "MEMORY"]), 900);`,
      /it ran out of memory/,
    ],
    [
      "stops every timer",
      (source) => `${source}\nfor (let id = 0; id < 99; id++) clearInterval(id);`,
      /restarted during the trial/,
    ],
  ])("%s", async (_name, change, reason) => {
    const bad = await app(change);
    const rig = new UpdateRig(first);
    expect(() => rig.update(bad)).toThrow(reason);
    expect(rig.client.running).toBe(idOf(first));
    rig.reboot();
    rig.update(second);
    expect(rig.boots).toEqual([first, bad, first, first, second].map(idOf));
  });
});

describe("a kept app whose sensor has come loose", async () => {
  const check = 'if (require("Storage").read("loose")) throw new Error("no sensor");';
  const [early, late] = [
    await app((source) => `${check}\n${source}`),
    await app((source) => source + check, undefined, { baud: 9600 }),
  ];
  const SAID = "Safe mode: at every start it threw Error: no sensor";

  it.each([
    ["before its link is open", early, "clean"],
    ["after that", late, "e32-2.4k"],
  ])(
    "and which throws %s gives way to a safe mode that says why, and takes an update",
    async (_, build, radio) => {
      const rig = new UpdateRig(build, { radio: profile(radio) });
      rig.flash.write("loose", "1");
      rig.reboot();
      for (let station = 0; station < 2; station++) {
        rig.restartGround();
        rig.run(60_000);
        expect(rig.ground.logs().map(({ text }) => text)).toContain(SAID);
        expect([rig.ground.samples("sensor"), rig.ground.problems]).toEqual([[], []]);
      }
      expect(rig.boots).toHaveLength(1 + 3 + 1);
      rig.update(await app(oneLine, undefined, { baud: profile(radio).baud }));
      expect(rig.ground.samples("sensor").length).toBeGreaterThan(0);
    },
  );

  it("is tried again at the next power-on", () => {
    const rig = new UpdateRig(early);
    rig.flash.write("loose", "1");
    rig.reboot();
    rig.run(5000);
    rig.flash.erase("loose");
    rig.reboot();
    rig.run(10_000);
    expect(rig.ground.samples("sensor").length).toBeGreaterThan(10);
  });
});

describe("the command ends", () => {
  it("when the aircraft is heard but no request reaches it", () => {
    const rig = new UpdateRig(first);
    const { link } = rig.client;
    const { status } = link;
    link.sendGdp = () => true;
    link.status = () => ({ ...status(), backlogBytes: 20 });
    expect(() => rig.update(second)).toThrow(/nothing has reached it for 60 s.*--avoid-bytes/);
  });

  it("when a trial never does", () => {
    const rig = new UpdateRig(first);
    // A board that gives one answer to everything.
    const take = rig.client.take.bind(rig.client);
    rig.client.take = (channel, payload) =>
      take(channel, Buffer.from(Buffer.from(payload).toString().replace(/,\d+/, `,${Answer.OnTrial}`)));
    expect(() => rig.update(second)).toThrow("does not end its trial");
  });
});

describe("nothing changes", () => {
  function expectOnly(rig, build) {
    rig.run(40_000);
    rig.reboot();
    expect(new Set(rig.boots)).toEqual(new Set([idOf(build)]));
  }

  it("while sticks flow", () => {
    const rig = new UpdateRig(first);
    const stop = () => void rig.ground.endpoint.sendWdp(3, Uint8Array.of(1), rig.nowMs);
    expect(() => rig.update(second, { stop })).toThrow("while sticks are flowing");
    expect(slotWrites(rig)).toEqual([]);
    expectOnly(rig, first);
    rig.update(second);
  });

  it("when the app says no, at the start or at the last moment", () => {
    const rig = new UpdateRig(third);
    rig.board.evaluate('global.veto = "the motor is armed"');
    expect(() => rig.update(second)).toThrow("refuses an update: the motor is armed");
    expect(slotWrites(rig)).toEqual([]);
    rig.board.evaluate("global.veto = undefined");
    const stop = () =>
      void (rig.steps.at(-1).includes("restarts") && rig.board.evaluate("global.veto = false"));
    expect(() => rig.update(second, { stop })).toThrow("it gives no reason");
    const samples = rig.ground.samples("sensor").length;
    expectOnly(rig, third);
    expect(rig.ground.samples("sensor").length).toBeGreaterThan(samples + 100);
  });

  it("for a ground with another key", () => {
    const rig = new UpdateRig(first);
    rig.restartGround(new Uint8Array(32));
    expect(() => rig.update(second)).toThrow(/no link with the aircraft for 60 s/);
    expect(slotWrites(rig)).toEqual([]);
  });

  it("for an altered program", () => {
    const rig = new UpdateRig(first);
    rig.tamper = (payload) => Buffer.from(payload.toString("latin1").replace("cos", "tan"), "latin1");
    expect(() => rig.update(second, whole)).toThrow("wrong hash");
    expectOnly(rig, first);
  });

  it("for a program of another board's", async () => {
    const rig = new UpdateRig(first);
    const foreign = await app(oneLine, "rpi-pico", { kernels: true });
    expect(() => rig.update(foreign)).toThrow("built for another board");
    expectOnly(rig, first);
  });

  it("when a recorded update is played back, at its own pace, after a reboot", () => {
    const rig = new UpdateRig(first);
    rig.update(second);
    const recorded = [...rig.uplink];
    rig.update(third);
    rig.restartGround(new Uint8Array(32));
    rig.ground.endpoint.poll = () => undefined;
    rig.reboot();
    rig.flash.changes = [];
    const startMs = rig.nowMs;
    for (const { atMs, bytes } of recorded) {
      rig.run(startMs + atMs - rig.nowMs);
      rig.ether.write("up", bytes, rig.nowMs);
    }
    rig.run(40_000);
    expect(slotWrites(rig)).toEqual([]);
    expect(rig.boots.at(-1)).toBe(idOf(third));
  });
});

describe("a Pico", () => {
  it("holds the template with a key twice, and compacts for a second update only when allowed", async () => {
    const [a, b] = [await app(undefined, "pico"), await app(oneLine, "pico")];
    const rig = new UpdateRig(a);
    rig.update(b);
    expect(() => rig.update(a)).toThrow("--allow-compaction");
    expect(rig.flash.compactions).toBe(0);
    rig.update(a, { allowCompaction: true });
    expect(rig.boots).toEqual([a, b, b, a].map(idOf));
    expect(rig.flash.compactions).toBe(1);
  });
});

it("an app that is built without updates holds none of their code", async () => {
  const { bundle, files } = await app(undefined, undefined, { updates: false });
  const isOfUpdates = (path) => basename(dirname(path)) === "updates";
  expect(first.bundle.inputs.some(isOfUpdates)).toBe(true);
  expect(bundle.inputs.filter(isOfUpdates)).toEqual([]);
  expect(bundle.code).not.toMatch(/KLU|UPDATES|onUpdate/);
  expect(files.map(({ name }) => name)).toEqual([".bootcde"]);
});

it("a board without room for two programs is refused, with the figures", async () => {
  await expect(app(undefined, "original")).rejects.toThrow(
    /room for two programs: 2 x \d+ bytes.*stores 20480/,
  );
  await expect(app(undefined, "pico", { keyFile: undefined })).rejects.toThrow("updates need a key");
});

it("the pieces make the program, in whole words, from any start and any base", () => {
  const blocks = fc.array(
    fc.constantFrom(..."abc").chain((letter) => fc.nat(90).map((n) => letter.repeat(n) + n)),
  );
  fc.assert(
    fc.property(blocks, blocks, fc.nat(20), (old, added, startWords) => {
      const base = old.join("");
      const text = [...old.slice(0, 3), ...added, ...old.slice(2)].join("");
      const program = text.padEnd(Math.ceil(text.length / 4) * 4);
      let made = program.slice(0, startWords * 4);
      for (const { at, length, from } of planPieces(program, made.length, base)) {
        expect([at, length % 4]).toEqual([made.length, 0]);
        made += from === undefined ? program.slice(at, at + length) : base.slice(from, from + length);
      }
      expect(made).toBe(program);
    }),
    { seed: 1 },
  );
});

it("the progress bar gives the time left", () => {
  expect(describeProgress(0.25, 30_000)).toBe("  [######------------------] 25%, about 1 min 30 s left");
  expect(describeProgress(0, 30_000)).toBe("  [------------------------] 0%");
});
