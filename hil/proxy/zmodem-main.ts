/** `npm run bench:zmodem -- [profile...]`: ZMODEM's goodput through the proxy in real time, at its best settings. */
import { profile, uartBytesPerSecond } from "../ether/index.js";
import { hasLrzsz, transferByZmodem } from "./zmodem.js";

const DEFAULT_PROFILES = ["clean", "ber-1e-5", "ber-1e-4", "ber-1e-3", "erase-5", "fades", "far", "sik"];
const FILE_BYTES = 128 * 1024;
const LIMIT_MS = 180_000;
/** Streaming, then ever smaller windows. `sz` makes its blocks a quarter of the window, up to 1,024 bytes. */
const SETTINGS = [[], ...[8192, 4096, 2048, 1024, 512].map((bytes) => ["--windowsize", String(bytes)])];

if (!hasLrzsz())
  throw new Error("sz and rz are not on the PATH: install them (on Debian, apt install lrzsz)");
const names = process.argv.length > 2 ? process.argv.slice(2) : DEFAULT_PROFILES;
console.log("| profile | ZMODEM, % of the UART | best `sz` setting |\n| --- | --- | --- |");
for (const name of names) {
  const radio = profile(name);
  const transfers = await Promise.all(
    SETTINGS.map((szArgs) =>
      transferByZmodem({ radio, seed: 1, fileBytes: FILE_BYTES, limitMs: LIMIT_MS, szArgs }),
    ),
  );
  const rates = transfers.map(({ bytesPerSecond }) => bytesPerSecond ?? 0);
  const best = Math.max(...rates);
  const percent = ((100 * best) / uartBytesPerSecond(radio.baud)).toFixed(1);
  const setting = SETTINGS[rates.indexOf(best)].join(" ") || "streaming";
  console.log(best > 0 ? `| ${name} | ${percent} | ${setting} |` : `| ${name} | did not finish | |`);
}
