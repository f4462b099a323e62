/** Compiles firmware/kernels/ into the modules in its built/ folder. Run as a program, it writes them. */

import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";
import { fileURLToPath } from "node:url";
import { packageRoot } from "../../host/package-root.js";
import { KernelText } from "../../shared/kernels/marker.js";
import { makeScratchFolder, removeFolder } from "./programs.js";

export const COMPILER = "arm-none-eabi-gcc";
export const KERNEL_FOLDER = join(packageRoot(), "firmware", "kernels");

/** Jump tables and the loops that GCC turns into `memcpy` would call libraries, which are not linked. */
export const COMPILER_FLAGS = `-mcpu=cortex-m0plus -mthumb -mfloat-abi=soft -Os -std=c11 -Wall -Wextra
  -Wno-unused-parameter -Werror -ffreestanding -nostdlib -fno-jump-tables -fno-tree-loop-distribute-patterns
  -fno-strict-aliasing -fwrapv`.split(/\s+/);

function compile(source: string): Buffer {
  const folder = makeScratchFolder("kernel");
  try {
    const output = join(folder, "kernel");
    const linking = ["-fpie", "-ffunction-sections", "-Wl,--gc-sections,-e,0", "-T", "kernel.ld"];
    execFileSync(COMPILER, [...COMPILER_FLAGS, ...linking, source, "-o", output], { cwd: KERNEL_FOLDER });
    execFileSync("arm-none-eabi-objcopy", ["-O", "binary", output]);
    return readFileSync(output);
  } finally {
    removeFolder(folder);
  }
}

/** The text of each built module, by its path. */
export function buildKernels(): Map<string, string> {
  const sources = readdirSync(KERNEL_FOLDER).filter((file) => /\.[cS]$/.test(file));
  return new Map(
    sources.map((source) => {
      const { name, ext } = parse(source);
      const marker = Buffer.from(ext === ".c" ? KernelText.Marker : "", "latin1");
      const code = Buffer.concat([marker, compile(source)]);
      const text = `// Built from ../${source} by hil/board/kernel-compiler.ts: ${code.length} bytes of Thumb code.
export const ${name.toUpperCase().replaceAll("-", "_")}_CODE: string =
  "${code.toString("hex").replace(/../g, "\\x$&")}";
`;
      return [join(KERNEL_FOLDER, "built", `${name}.ts`), text];
    }),
  );
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [path, text] of buildKernels()) writeFileSync(path, text);
}
