/** The statements that a program with a link starts with, ahead of its bundle: that takes a board a while to read. */

import type { BoardModel } from "./boards.js";
import { type BoardSettings, radiosOf } from "./settings.js";

/**
 * While the console is on the radio's UART, a byte 0x03 stops the program for good. "Limbo" is on its way there, and a
 * Pixl.js's screen is no way in. firmware/console.ts does the same later, for a UART that the app names itself.
 */
export function consoleOpening({ consoleHome }: BoardModel, settings: BoardSettings): string {
  if (!consoleHome || !radiosOf(settings).some(({ uart }) => uart === "Serial1")) return "";
  return `E.setConsole("Serial1 Limbo Terminal".includes(E.getConsole())?"${consoleHome}":E.getConsole(),{force:1});`;
}

/**
 * An STM32 without USB sleeps between timers. After an early wake-up, Espruino sets the next alarm too soon if its
 * queue of alarms is empty, and then sleeps through to a system tick, up to 200 ms. A slow software PWM keeps that
 * queue filled. A pulse of 0 ms waits for the queue to empty, so an app that makes pulses gets it stopped for those.
 */
export function timerOpening({ idlePin }: BoardModel, names: readonly string[]): string {
  if (!idlePin) return "";
  const beat = (share: number): string => `analogWrite(${idlePin},${share},{freq:20,forceSoft:1})`;
  const pulse = `global.digitalPulse=(f=>(p,v,t)=>{t==0&&${beat(0)};f(p,v,t);t==0&&${beat(0.5)}})(digitalPulse);`;
  const method = "Pin.prototype.pulse=function(v,t){digitalPulse(this,v,t)};";
  const hasMethod = names.includes("pulse");
  const forPulses = (hasMethod || names.includes("digitalPulse") ? pulse : "") + (hasMethod ? method : "");
  return `pinMode(${idlePin},"analog");${beat(0.5)};${forPulses}`;
}
