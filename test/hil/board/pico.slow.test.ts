import { join } from "node:path";
import { expect, test } from "vitest";
import { templateFolder } from "../../../host/build/project/files.js";
import { describeOnPico, flyOnPico } from "../../support/pico.js";

const TEMPLATE = join(templateFolder(), "app.ts");

describeOnPico("the emulated chip", () => {
  test("flies the template, and repeats a flight exactly", async () => {
    const fly = async () => {
      const flight = await flyOnPico(TEMPLATE);
      flight.connect();
      flight.run(1000);
      return { samples: flight.ground.samples("sensor"), figures: flight.pico.figures() };
    };
    const first = await fly();
    expect(first.samples.length).toBeGreaterThanOrEqual(5);
    expect(await fly()).toEqual(first);
  });

  test("counts free variables as the board does, and a busy loop as load", async () => {
    const flight = await flyOnPico(TEMPLATE);
    flight.ask("(clearInterval(),global.zeros=new Uint8Array(4000),0)");
    const free = flight.ask("process.memory().free");
    flight.run(20);
    expect(Math.abs(flight.pico.freeVariables() - free)).toBeLessThan(30);
    flight.pico.resetFigures();
    flight.pico.evaluate("for(t=getTime()+0.25;getTime()<t;);");
    flight.run(1000);
    expect(flight.pico.figures().loadPercent).toBeCloseTo(27, -1);
  });

  test("leaves a word or a sector half done at a power cut, and nothing after it", async () => {
    const flight = await flyOnPico(TEMPLATE);
    const { pico } = flight;
    const tail = () => pico.readStorage().subarray(-256);
    const zeroTail = 'require("Flash").write(new Uint8Array(256),0x8010000-256)';
    pico.failPowerAt(3);
    pico.evaluate(zeroTail);
    flight.runUntil(() => !pico.powered, 2000);
    expect(tail().subarray(0, 8)).toEqual(Buffer.alloc(8));
    expect([0, 0xffffffff]).not.toContain(tail().readUInt32LE(8));
    expect(tail().subarray(12)).toEqual(Buffer.alloc(244, 0xff));

    const second = await flyOnPico(TEMPLATE);
    pico.evaluate(`${zeroTail};require("Flash").erasePage(0x800c000)`);
    second.runUntil(() => pico.figures().erases > 0, 2000);
    second.run(100);
    pico.powerOff();
    expect(new Set(tail()).size).toBeGreaterThan(2);
  });

  test("is reset by its watchdog", async () => {
    const flight = await flyOnPico(TEMPLATE);
    flight.connect();
    flight.pico.evaluate("E.enableWatchdog(0.2,false)");
    flight.run(400);
    expect(flight.pico.figures().resets).toBe(1);
    flight.run(2500);
    expect(flight.ask("getTime()%1000")).toBeGreaterThan(0);
  });
});
