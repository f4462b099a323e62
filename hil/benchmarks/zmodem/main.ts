/** `npm run bench:zmodem -- [profile...]`: ZMODEM's goodput through the proxy in real time, in its best run. */
import { profile, uartBytesPerSecond } from "../../ether/index.js";
import { hasLrzsz, transferByZmodem } from "./zmodem.js";

const DEFAULT_PROFILES = ["clean", "ber-1e-5", "ber-1e-4", "ber-1e-3", "erase-5", "fades", "far", "sik"];
const FILE_BYTES = 64 * 1024;
const LIMIT_MS = 120_000;
const SEEDS = [1, 2];
/** Streaming, then ever smaller windows. `sz` makes its blocks a quarter of the window, up to 1,024 bytes. */
const SETTINGS = [[], ...[4096, 2048, 1024, 512].map((bytes) => ["--windowsize", String(bytes)])];
const TRIALS = SETTINGS.flatMap((szArgs) => SEEDS.map((seed) => ({ szArgs, seed })));

if (!hasLrzsz())
  throw new Error("sz and rz are not on the PATH: install them (on Debian, apt install lrzsz)");
const names = process.argv.length > 2 ? process.argv.slice(2) : DEFAULT_PROFILES;
console.log(
  "| profile | best run, % of the UART | its `sz` setting | runs that finished |\n| --- | --- | --- | --- |",
);
for (const name of names) {
  const radio = profile(name);
  const transfers = await Promise.all(
    TRIALS.map((trial) => transferByZmodem({ ...trial, radio, fileBytes: FILE_BYTES, limitMs: LIMIT_MS })),
  );
  const rates = transfers.flatMap(({ bytesPerSecond }) => bytesPerSecond ?? []);
  const best = Math.max(...rates);
  const trial = TRIALS[transfers.findIndex(({ bytesPerSecond }) => bytesPerSecond === best)];
  const percent = ((100 * best) / uartBytesPerSecond(radio.baud)).toFixed(1);
  const figures = trial ? `${percent} | ${trial.szArgs.join(" ") || "streaming"}` : "none | none";
  console.log(`| ${name} | ${figures} | ${rates.length} of ${TRIALS.length} |`);
}
