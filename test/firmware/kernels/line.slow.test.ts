/** The link's kernel under qemu-user, against its twins. */

import { beforeEach, describe, expect, it, vi } from "vitest";
import { createClock } from "../../../firmware/clock.js";
import { addLineKernel } from "../../../firmware/kernels/line.js";
import { toBinary } from "../../../hil/board/board.js";
import { randomBytes, randomInt, seededRandom } from "../../../hil/random.js";
import { createOutbox } from "../../../shared/gdp/outbox.js";
import { Parity, protect } from "../../../shared/kernels/reed-solomon.js";
import { createChecksum, holds } from "../../../shared/link/check.js";
import { correctingDeframer } from "../../../shared/link/corrector.js";
import { FrameType, WireText } from "../../../shared/link/wire.js";
import { createV8Check, readUint, v8Platform } from "../../../shared/v8-platform.js";
import { damage, escaped } from "../../support/damage.js";
import { canRunKernels, KERNEL_SKIP_NOTE, unloadKernels } from "../../support/kernel.js";

vi.mock("../../../firmware/kernels/load.js", () => import("../../support/kernel.js"));

let seconds = 1_700_000_000.5;
vi.stubGlobal("getTime", () => seconds);

const random = seededRandom(1, "line");
const anyBytes = (size) => toBinary(randomBytes(random, size));
/** Mostly the bytes that framing gives a meaning. */
const hostileBytes = (size) =>
  Array.from({ length: size }, () => "\xc1\xd9\xd9\x6e\x94\x8c\x81\0"[randomInt(random, 0, 7)]).join("");

describe.skipIf(!canRunKernels)(`the line kernel${KERNEL_SKIP_NOTE}`, () => {
  let native = null;
  beforeEach(() => {
    unloadKernels();
    native = { ...v8Platform, protect_: undefined, correct_: undefined };
    addLineKernel(native);
  });

  it("makes the twin's parity at every strength, and none where the twin makes none", () => {
    for (let strength = 0; strength <= Parity.MaxStrength + 1; strength++) {
      const longest = Parity.BlockBytes - 2 * strength - 1;
      for (const size of [0, 1, 63, 64, randomInt(random, 2, 200), longest, longest + 1, 560]) {
        const frame = size ? `\x01${anyBytes(size - 1)}` : "";
        expect(native.protect_(frame, strength), `${size} at ${strength}`).toBe(protect(frame, strength));
      }
    }
    expect(native.protect_("\xf0greeting", 4)).toBe("\xf0greeting");
  });

  it("keeps the twin's time, through steps of the board's clock", () => {
    const twin = createClock();
    for (const step of [0, 1e-6, 0.25, 29.9, 30, 3600, 0.5, -3600, 0, -1e-6, 2]) {
      seconds += step;
      expect(native.now_()).toBe(twin());
    }
    expect(twin()).toBeCloseTo(32_650, 1);
  });

  it("makes the twin's checksum", () => {
    const [ours, twin] = [native, v8Platform].map(createChecksum);
    expect(ours.sign_).toBe(native.checksum_);
    for (const bytes of [0, 1, 2, 3, 25, 600].map(anyBytes))
      expect(ours.sign_(bytes)).toBe(twin.sign_(bytes));
  });

  it("escapes any piece of a frame", () => {
    for (let turn = 0; turn < 150; turn++) {
      const frame = [anyBytes, hostileBytes, (size) => "\xc1".repeat(size)][turn % 3](
        randomInt(random, 1, 600),
      );
      const at = turn % 2 ? 0 : randomInt(random, 0, frame.length - 1);
      const count = turn % 5 ? randomInt(random, 1, 255) : 255;
      const end = at + count >= frame.length ? WireText.Delimiter : "";
      expect(native.escape_(frame, at * 256 + count)).toBe(escaped(frame.substr(at, count)) + end);
    }
  });

  it("fills and reads an outbox as the twin does, round the ring and up to its capacity", () => {
    const [ours, twin] = [native, v8Platform].map((platform) => {
      const watched = vi.fn();
      return { outbox: createOutbox(platform, 1200, watched), watched };
    });
    expect(() => ours.outbox.send_("")).toThrow(/1 to 1024 bytes/);
    for (let turn = 0; turn < 400; turn++) {
      const payload = anyBytes([1, 239, 240, 700, 496, 1024][turn % 16] ?? randomInt(random, 1, 60));
      const step = ({ outbox, watched }) => {
        const taken = outbox.send_(payload);
        if (turn % 7 === 0) outbox.watch_(outbox.end_() + 90);
        const held = outbox.read_(outbox.base_, outbox.held_());
        if (turn % 23 === 0) outbox.base_ = outbox.end_();
        return [taken, held, watched.mock.calls.length];
      };
      expect(step(ours)).toEqual(step(twin));
    }
  });

  it("hands over an encrypted WDP frame's payload, and passes on one whose tag is wrong", () => {
    const [cipher, salt, heard] = [createV8Check(new Uint8Array(32), true), anyBytes(11), []];
    native.shortcut_((...args) => heard.push(args), { check_: cipher, receiveSalt_: salt });
    const read = native.correct_(
      native,
      600,
      (frame) => heard.push(frame),
      () => {},
    );
    const frames = ["left", "", "forged"].map((text) =>
      cipher.encrypt_(`${salt}\x81\x03\x07\0\0\0${text}`, ""),
    );
    frames[2] = frames[2].replace("\x07", "\x08");
    for (const frame of frames) read(escaped(frame) + WireText.Delimiter);
    expect(heard).toEqual([["left", 3, 7], ["", 3, 7], frames[2]]);
  });

  /** Both readers are given the stream in the same random events. Returns what each passed on. */
  function readBoth(stream, salt = "salt") {
    const session = { check_: createChecksum(v8Platform), receiveSalt_: salt };
    const [ours, twin] = [[], []];
    const onWdp = (...args) => ours.push(args);
    const twinFrame = (frame) =>
      twin.push(
        salt &&
          frame.length >= 10 &&
          frame.charCodeAt(0) === FrameType.Wdp &&
          holds(session.check_, salt + frame)
          ? [frame.slice(6, -4), frame.charCodeAt(1) & 15, readUint(frame, 2, 4) | 0]
          : frame,
      );
    const overrun = (run) => ours.push({ overrun: run.length });
    const platform = { ...native };
    addLineKernel(platform);
    platform.shortcut_(onWdp, session);
    const readers = [
      platform.correct_(native, 600, (frame) => ours.push(frame), overrun),
      correctingDeframer({ maxStrength: () => Parity.MaxUplinkStrength })(
        v8Platform,
        600,
        twinFrame,
        () => {},
      ),
    ];
    for (let at = 0, size = 0; at < stream.length; at += size) {
      size = [1, 64, 65, 200][randomInt(random, 0, 7)] ?? randomInt(random, 1, 63);
      for (const read of readers) read(stream.substr(at, size));
    }
    return { ours, twin };
  }

  function command(salt) {
    const body = `\x81${anyBytes(randomInt(random, 5, 90))}`;
    return body + createChecksum(v8Platform).sign_(salt + body);
  }

  it("finds and corrects the same frames, damaged up to their strength and beyond, and interrupted", () => {
    let stream = "";
    for (let turn = 0; turn < 300; turn++) {
      const strength = turn % 50 < 35 ? randomInt(random, 1, Parity.MaxUplinkStrength) : 0;
      const onLine = (frame) => damage(protect(frame, strength), randomInt(random, 0, strength), random);
      const frame = onLine(turn % 2 ? command("salt") : `\x02${anyBytes(randomInt(random, 6, 140))}`);
      const cut = turn % 6 ? 0 : randomInt(random, 1, frame.length);
      if (cut) stream += `${escaped(frame.slice(0, cut))}\xd9\x6e${escaped(onLine(command("salt")))}\xc1`;
      stream += `${escaped(frame.slice(cut))}\xc1`;
    }
    const { ours, twin } = readBoth(stream);
    expect(ours).toEqual(twin);
    expect(ours.filter(Array.isArray).length).toBeGreaterThan(100);
  });

  it("leaves a frame of mostly zeros as it is", () => {
    const frame = `\x01${"\0".repeat(100)}cdef`;
    expect(readBoth(`${frame}\xc1${escaped(protect(frame, 1))}\xc1`).ours).toEqual([frame, frame]);
  });

  it("reads hostile bytes as the twin does", () => {
    const { ours, twin } = readBoth(`${hostileBytes(3000)}\xc1`);
    expect(ours).toEqual(twin);
  });

  it("takes no shortcut without a session, or with another's salt", () => {
    for (const salt of ["", "other"]) {
      const frames = [command(""), command("salt")];
      expect(readBoth(frames.map((frame) => `${escaped(frame)}\xc1`).join(""), salt).ours).toEqual(frames);
    }
  });

  it("gives up on an endless run, and finds the next frame", () => {
    const { ours } = readBoth(`${"x".repeat(700)}\xc1${"y".repeat(193)}\xc1next\xc1`);
    expect(ours).toEqual([{ overrun: 320 }, { overrun: 320 }, "x".repeat(60), { overrun: 193 }, "next"]);
  });
});
