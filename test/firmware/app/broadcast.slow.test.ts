import { expect, test } from "vitest";
import { startInterpreter } from "../../../hil/board/interpreter.js";
import { until } from "../../support/cli.js";
import { describeOnEspruino } from "../../support/interpreters.js";
import { bundleApp, Ground } from "../../support/typed-flight.js";
import { counter } from "./counter.js";

describeOnEspruino("a typed broadcast", () => {
  test("is decoded by a listener that missed its start", async () => {
    const { image } = await bundleApp(counter(200), { broadcast: true });
    const now = () => performance.now();
    const listener = new Ground(now, undefined, {}, { role: "listener" });
    let missedBytes = 0;
    const board = await startInterpreter({
      code: image,
      onRadio(bytes) {
        if (missedBytes < 400) missedBytes += bytes.length;
        else listener.endpoint.receive(bytes, now());
        listener.messenger.tick(now());
      },
      onConsole() {},
    });
    await until(() => listener.samples("count").length > 3).finally(() => board.stop());
    const values = listener.samples("count").map(({ values }) => values.value);
    expect(values[0]).toBeGreaterThan(0);
    expect(values).toEqual(values.map((_, at) => values[0] + at));
  });
});
