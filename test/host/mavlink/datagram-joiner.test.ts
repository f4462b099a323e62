import fc from "fast-check";
import { expect, it } from "vitest";
import { DatagramJoiner } from "../../../host/mavlink/datagram-joiner.js";
import { binary, frameOf } from "../../support/mavlink.js";

const frames = [1, 2, "signed"].flatMap((form) =>
  [0, 9, 255].map((length) => frameOf({ form, payload: Array(length).fill(0xfd) })),
);

function join(datagrams, stepMs = 1) {
  const joiner = new DatagramJoiner();
  const found = datagrams.flatMap((datagram, index) => joiner.push(datagram, index * stepMs).map(binary));
  return { found, junkBytes: joiner.junkBytes };
}

it("finds the same frames wherever the datagrams are cut", () => {
  const bytes = Buffer.concat(frames);
  fc.assert(
    fc.property(fc.array(fc.nat(bytes.length), { maxLength: 30 }), (places) => {
      const cuts = [0, ...places.sort((a, b) => a - b)];
      const datagrams = cuts.map((at, index) => bytes.subarray(at, cuts[index + 1]));
      expect(join(datagrams)).toEqual({ found: frames.map(binary), junkBytes: 0 });
    }),
    { seed: 1 },
  );
});

it("loses only the cut frame when the datagram with its rest is lost", () => {
  const [cut, next] = [frames[2], frames[4]];
  expect(join([cut.subarray(0, 10), next])).toEqual({ found: [binary(next)], junkBytes: 10 });
  const plain = frameOf({ form: 1, payload: [1, 2, 3] });
  expect(join([plain.subarray(0, 5), next.subarray(0, 12), next.subarray(12)])).toEqual({
    found: [binary(next)],
    junkBytes: 5,
  });
});

it("does not wait more than a second for the rest of a frame", () => {
  const frame = frameOf({ payload: [1, 2, 3] });
  expect(join([frame.subarray(0, 5), frame.subarray(5)], 1001).found).toEqual([]);
});
