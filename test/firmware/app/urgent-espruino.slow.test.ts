import { expect, it } from "vitest";
import { describeOnEspruino } from "../../support/interpreters.js";
import { flyOnEspruino } from "../../support/typed-flight.js";
import { rocket } from "./rocket.js";

const { image } = await rocket();

describeOnEspruino("urgent messages", () => {
  it(
    "pass the backlog, as the present does, and come from flash after a restart",
    () =>
      flyOnEspruino(image, async ({ board, ground, printed, until }) => {
        const numbers = () => ground.samples("event").map(({ values }) => values.number);
        board.evaluate('boost(100); event(1); app.log("error", "\\xc1\\xff".repeat(90))');
        await until(() => ground.logs().length === 1);
        expect([numbers(), ground.samples("boost").length < 100]).toEqual([[1], true]);

        const { receive } = ground.endpoint;
        ground.endpoint.receive = () => undefined;
        board.evaluate('event(2); event(3); setTimeout(() => print("saved"), 2000)');
        await until(() => printed.includes("saved"));
        await board.restart();
        ground.endpoint.receive = receive;
        board.evaluate("boost(100); event(4); app.send.height({ metres: 1240 })");
        await until(() => numbers().length === 4);
        await until(() => ground.present.some(({ values }) => values.metres === 1240));
        expect([numbers(), ground.logs().length, ground.raw()]).toEqual([[1, 2, 3, 4], 1, []]);
        expect(printed.filter((line) => /error|uncaught/i.test(line))).toEqual([]);
      }),
    120_000,
  );
});
