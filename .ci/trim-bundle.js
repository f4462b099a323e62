/**
 * Why package.json has `overrides` and `bundleDependencies`, and why `prepare` runs this.
 *
 * Flashing needs the `espruino` package and its Bluetooth drivers. Their optional dependencies also bring WebRTC,
 * raw sockets with their compilers, and a second `serialport`, none of which flashing loads. npm has no way for a
 * package to decline these: `--omit=optional` would drop the drivers and esbuild's binary too, and `overrides`
 * hold only in a checkout. So the checkout overrides them, the package bundles what is left, and this script
 * strikes them from the bundled manifests, from which a user's npm would fetch them again. `prepare` is the one
 * script that both `npm pack` and an install from git run. Nothing that Node reads is changed. npm also runs it
 * when a project links to an installed copy, which has no .ci and nothing to prepare.
 */
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** Not packed: what was compiled for this machine, tests, and a copy of node.exe that came with an example. */
const FILES = {
  "@abandonware/noble": ["*", "!/build", "!/test", "!/examples"],
  "chrome-native-messaging": ["*", "!/host"],
  "es6-shim": ["/es6-shim.js"],
};

const read = (path) => JSON.parse(readFileSync(path, "utf8"));
const leftOut = Object.keys(read("package.json").overrides);

for (const [folder, { inBundle }] of Object.entries(read("package-lock.json").packages)) {
  const path = join(folder, "package.json");
  if (!inBundle || !existsSync(path)) continue;
  const manifest = read(path);
  const before = JSON.stringify(manifest);
  for (const name of leftOut) delete manifest.optionalDependencies?.[name];
  if (manifest.name in FILES) manifest.files = FILES[manifest.name];
  if (JSON.stringify(manifest) === before) continue;
  // A new file changes its folder's time, and only then does npm read the manifest again.
  rmSync(path);
  writeFileSync(path, `${JSON.stringify(manifest, undefined, 2)}\n`);
}
