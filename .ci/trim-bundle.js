/**
 * Makes the `espruino` package light enough to bundle. It runs at `prepare`, the one script that both `npm pack`
 * and an install from git run, and changes nothing that Node reads.
 *
 * `overrides` keeps out of a checkout what flashing never loads: WebRTC, raw sockets with their compilers, and a
 * second `serialport`. A user's npm ignores our overrides and fetches whatever a bundled manifest names, so those
 * names are struck from the manifests.
 */
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** What was compiled for this machine, and a copy of node.exe that came with an example. */
const UNPACKED_FOLDERS = { "@abandonware/noble": "build", "chrome-native-messaging": "host" };

const read = (path) => JSON.parse(readFileSync(path, "utf8"));
const leftOut = Object.keys(read("package.json").overrides);

for (const [folder, { inBundle }] of Object.entries(read("package-lock.json").packages)) {
  const path = join(folder, "package.json");
  if (!inBundle || !existsSync(path)) continue;
  const manifest = read(path);
  const before = JSON.stringify(manifest);
  for (const name of leftOut) delete manifest.optionalDependencies?.[name];
  if (manifest.name in UNPACKED_FOLDERS) manifest.files = ["*", `!/${UNPACKED_FOLDERS[manifest.name]}`];
  if (JSON.stringify(manifest) === before) continue;
  // A new file changes its folder's time, and only then does npm read the manifest again.
  rmSync(path);
  writeFileSync(path, `${JSON.stringify(manifest, undefined, 2)}\n`);
}
