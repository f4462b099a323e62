import { existsSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { hasSocat, openPtyPair } from "../../../hil/board/pty.js";

describe.skipIf(!hasSocat())("a pair of pseudo-terminals (skipped without socat)", () => {
  it("disappears when closed", async () => {
    const pair = await openPtyPair();
    expect([pair.a, pair.b].map(existsSync)).toEqual([true, true]);
    await pair.close();
    expect([pair.a, pair.b].map(existsSync)).toEqual([false, false]);
  });

  it("says why it cannot be made", async () => {
    await expect(openPtyPair({ a: "/no/such/folder/a", b: "/no/such/folder/b" })).rejects.toThrow(
      /socat could not join .*No such file/,
    );
  });
});
