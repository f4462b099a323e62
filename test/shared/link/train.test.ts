import { expect, it } from "vitest";
import { splitTrain } from "../../../shared/link/train.js";

const [a, b, c] = ["a", "b", "c"].map((letter) => letter.repeat(70));
const timed = `\x80echo${a}`;
const coupled = `${b.slice(0, 30)}~${b.slice(31)}`;

it.each([
  ["a whole train", [a, b, c]],
  ["a head, and a short last frame", [timed, b, "tail"]],
  ["a coupler within the data", [a, coupled, c]],
  ["a lost start", [a.slice(50), b, c]],
  ["a loss in the middle", [a, coupled.slice(9), c]],
  ["one frame", [coupled]],
  ["noise", ["~~x~"]],
])("splits %s", (_name, frames) => {
  expect(splitTrain(frames.join("~"), 4)).toEqual(frames);
});
