/**
 * Runs before `npm pack`. The `espruino` package is bundled without the optional packages that flashing never
 * loads: WebRTC, raw Bluetooth sockets with their compilers, and a second `serialport`. A user's npm fetches
 * whatever a bundled manifest names, so they are struck from the manifests.
 */
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const read = (path) => JSON.parse(readFileSync(path, "utf8"));
const leftOut = [
  "@abandonware/bluetooth-hci-socket",
  "bluetooth-hci-socket",
  "peerjs-on-node",
  "usocket",
  "websocket",
  "xpc-connection",
  "serialport",
];

for (const [folder, { inBundle }] of Object.entries(read("package-lock.json").packages)) {
  const path = join(folder, "package.json");
  if (!inBundle || !existsSync(path)) continue;
  // What this machine compiled is of no use on another.
  if (existsSync(join(folder, "binding.gyp")))
    rmSync(join(folder, "build"), { recursive: true, force: true });
  const manifest = read(path);
  const names = leftOut.filter((name) => manifest.optionalDependencies?.[name]);
  if (names.length === 0) continue;
  for (const name of names) delete manifest.optionalDependencies[name];
  // A new file changes its folder's time, and only then does npm read the manifest again.
  rmSync(path);
  writeFileSync(path, `${JSON.stringify(manifest, undefined, 2)}\n`);
}
