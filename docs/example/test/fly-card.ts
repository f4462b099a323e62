/** Runs the card on a station that is flying: npx tsx test/fly-card.ts URL GAIN */
import { Station } from "kiteline";
import { messages } from "../messages.js";
import { doubletCard } from "./card.js";

const [url, gain] = process.argv.slice(2);
const station = await Station.attach(url, { messages });
try {
  console.log(`peak ${await doubletCard(station, Number(gain))} deg`);
} finally {
  await station.close();
}
