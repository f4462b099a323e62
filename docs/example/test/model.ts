import { type SimulateOptions, simulate } from "kiteline/testing";
import { messages } from "../messages.js";

const SENSOR_ADDRESS = 0x68;
const STEP_MS = 10;

/** The app in a made-up airframe: its servo moves the model, and the model moves its sensor. */
export async function flyModel(options: Pick<SimulateOptions, "radio" | "seed" | "record"> = {}) {
  const model = { pitch: 0, pitchRate: 0 };
  const readPitch = (): number[] => {
    const count = Math.round(100 * model.pitch);
    return [count >> 8, count & 0xff];
  };
  const project = new URL("..", import.meta.url);
  const i2c = { [SENSOR_ADDRESS]: { read: readPitch } };
  const flight = await simulate({ project, messages, i2c, ...options });
  flight.every(STEP_MS, () => {
    const elevatorDeg = 40 * ((flight.board.pin("B4").pulseMs ?? 1.5) - 1.5);
    model.pitchRate += ((6 * elevatorDeg - 4 * model.pitchRate) * STEP_MS) / 1000;
    model.pitch += (model.pitchRate * STEP_MS) / 1000;
  });
  return { flight, model };
}
