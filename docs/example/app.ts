/** Holds the pitch that the stick asks for, and flies level when the sticks stop. */
import { startApp } from "kiteline/firmware";
import { messages } from "./messages.js";

/** An attitude sensor that gives the pitch in hundredths of a degree. */
const SENSOR_ADDRESS = 0x68;
const PITCH_REGISTER = 0x1a;
const FULL_STICK_DEG = 20;
const FULL_ELEVATOR_DEG = 20;
/** Longer than a slow radio's gaps between sticks. */
const FAILSAFE_MS = 4000;
const HALF_DOUBLET_MS = 1000;

let stick = 0;
let stickMs = -Infinity;
let doubletDeg = 0;
let attitude = { pitch: 0, target: 0, failsafe: true };

const app = startApp(messages, {
  controls: {
    sticks(sticks) {
      stick = sticks.pitch;
      stickMs = app.link.now();
    },
  },
  commands: {
    doublet(command) {
      if (doubletDeg !== 0) return "a doublet is under way";
      doubletDeg = command.amplitude;
      setTimeout(setDoublet, HALF_DOUBLET_MS, -command.amplitude);
      setTimeout(setDoublet, 2 * HALF_DOUBLET_MS, 0);
    },
  },
});

function setDoublet(degrees: number): void {
  doubletDeg = degrees;
}

function steer(): void {
  I2C2.writeTo(SENSOR_ADDRESS, PITCH_REGISTER);
  const pitch = new DataView(I2C2.readFrom(SENSOR_ADDRESS, 2).buffer).getInt16(0) / 100;
  const failsafe = app.link.now() - stickMs > FAILSAFE_MS;
  const target = (failsafe ? 0 : FULL_STICK_DEG * stick) + doubletDeg;
  const elevator = E.clip((app.parameters.gain * (target - pitch)) / FULL_ELEVATOR_DEG, -1, 1);
  // A servo takes a pulse of 1 to 2 ms, every 20 ms.
  analogWrite(B4, (1.5 + elevator / 2) / 20, { freq: 50 });
  attitude = { pitch, target, failsafe };
}

I2C2.setup({ scl: B10, sda: B3 });
setInterval(steer, 40);
setInterval(() => app.send.attitude(attitude), 200);
