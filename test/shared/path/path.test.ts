import { describe, expect, it } from "vitest";
import { statusOf } from "../../../shared/link/status.js";
import { Path } from "../../../shared/path/path.js";

const open = () => new Path({ downRate: 960, upRate: 960, handshakeMs: 300 });

/** In each second ten frames go up and 1,000 bytes down, of which these many are lost. Returns the last stretch. */
function exchange(path, { upLost = 0, rejectedBytes = 0, downMissing = 0 }) {
  const stretches = [];
  for (let n = 1; n <= 100; n++) {
    path.loss.noteReport({ stamp: n, sentMs: 1000 * n, frames: 10 * n, bytes: 200 * n, released: 0 });
    const fields = [1000 * n, 0, 0, n, 0, (10 - upLost) * n, rejectedBytes * n].map(
      (field) => field & 0xffff,
    );
    const start = { atMs: 1000 * n + 50, bytesBefore: (1000 - downMissing) * n };
    stretches.push(path.takeStatus(statusOf(0, fields), start, 0, 5000));
  }
  return stretches.at(-1);
}

describe("a path", () => {
  it("finds each direction's loss from counts that wrap", () => {
    const path = open();
    expect(exchange(path, { upLost: 2, downMissing: 100 })).toMatchObject({ vanished: 2, downIntact: false });
    expect(path.loss.up.value).toBeCloseTo(0.2);
    expect(path.erasure).toBeCloseTo(0.1);
  });

  it("tells frames that noise wrecked from frames that vanished, but is not misled by an echo", () => {
    expect(exchange(open(), { upLost: 2, rejectedBytes: 40 })).toMatchObject({ lost: 2, vanished: 0 });
    expect(exchange(open(), { upLost: 2, rejectedBytes: 1000 })).toMatchObject({ lost: 2, vanished: 2 });
  });

  it("does not count what a test of the radio wrecks", () => {
    const path = open();
    path.disturbed = true;
    exchange(path, { downMissing: 500 });
    expect(path.erasure).toBe(0);
  });

  it("measures the air by turns of several packets, not by one that came at the UART's rate", () => {
    const path = open();
    path.takeTurn({ waitMs: 400, firstMs: 400, endMs: 520, longestSilenceMs: 0, bytes: 120 }, 0);
    path.takeTurn({ waitMs: 400, firstMs: 400, endMs: 3500, longestSilenceMs: 270, bytes: 580 }, 0);
    expect(path.delay.waitMs).toBe(400);
    expect(path.down.capacity).toBeCloseTo(580 / 3.3, 0);
  });

  it("shares nothing with another", () => {
    const [lossy, other] = [open(), open()];
    exchange(lossy, { upLost: 5, downMissing: 300 });
    expect(other).toEqual(open());
  });
});
