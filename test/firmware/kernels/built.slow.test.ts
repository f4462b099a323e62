import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { buildKernels, KERNEL_FOLDER } from "../../../hil/board/kernel-compiler.js";
import { canRunKernels, KERNEL_SKIP_NOTE } from "../../support/kernel.js";

describe.skipIf(!canRunKernels)(`the committed kernels${KERNEL_SKIP_NOTE}`, () => {
  it("are what their sources compile to (if not: npm run build:kernels)", () => {
    const folder = join(KERNEL_FOLDER, "built");
    const paths = readdirSync(folder).map((file) => join(folder, file));
    expect(new Map(paths.map((path) => [path, readFileSync(path, "utf8")]))).toEqual(buildKernels());
  });
});
