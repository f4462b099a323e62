import { startApp } from "kiteline/firmware";
import { messages } from "./messages.js";

/** A wave, so that any board has something to show. Read your own sensor here: `analogRead(A5) * 3.3`. */
function readVolts(): number {
  return 1.65 + Math.sin(getTime());
}

function report(): void {
  app.send.sensor({ volts: readVolts() });
}

const timer = setInterval(report, 200);

const app = startApp(messages, {
  commands: {
    // Return nothing when the command is done, or a reason to refuse it.
    setRate: (command) => changeInterval(timer, 1000 / command.hertz),
  },
});
