import { expect, test } from "vitest";
import { decimalsOf, levelOf, restingValues } from "../../../shared/messages/catalog.js";

const number = (rest) => ({ name: "x", type: "i16", min: -1, max: 1, ...rest });

test("an alarm outranks a warning, and a limit itself is within bounds", () => {
  const field = number({ warn: { below: 0, above: 10 }, alarm: { above: 20 } });
  expect([-1, 0, 10, 11, 21].map((value) => levelOf(field, value))).toEqual([
    "warn",
    "ok",
    "ok",
    "warn",
    "alarm",
  ]);
  const mode = { type: "enum", values: ["a", "b", "c"], warn: ["b"], alarm: ["c"] };
  expect(mode.values.map((value) => levelOf(mode, value))).toEqual(["ok", "warn", "alarm"]);
  expect([true, false].map((value) => levelOf({ type: "bool", alarm: false }, value))).toEqual([
    "ok",
    "alarm",
  ]);
});

test("decimals show one count", () => {
  const scales = [undefined, 10, 0.01, 0.25, 1e-7, 1 / 3];
  expect(scales.map((scale) => decimalsOf(number({ scale })))).toEqual([0, 0, 2, 2, 7, 3]);
  expect(decimalsOf(number({ type: "f32" }))).toBeUndefined();
});

test("sticks rest in the middle, and the throttle closed", () => {
  const fields = [
    number({ name: "roll", axis: "roll" }),
    number({ name: "pitch", axis: "pitch", min: 1000, max: 2000 }),
    number({ name: "throttle", axis: "throttle" }),
    number({ name: "flaps", min: 5, max: 9 }),
  ];
  expect(restingValues({ fields })).toEqual({ roll: 0, pitch: 1500, throttle: -1, flaps: 5 });
});
