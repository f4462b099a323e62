/** The simulated board's I2C and SPI buses, with the test's devices on them. A transfer takes no time. */

import { fromBinary, toBinary } from "../board/board.js";
import { flatten } from "../board/builtins.js";
import type { Pins } from "./pins.js";

/** What a line that nothing drives reads as. */
const IDLE = 0xff;

export interface I2cDevice {
  write?(bytes: Uint8Array): void;
  /** `register` is the first byte of the last write, which is how most devices are told what to send. */
  read?(count: number, register: number): ArrayLike<number>;
}

/** Gets the bytes of one transfer, and returns those that it sends meanwhile. */
export type SpiDevice = (bytes: Uint8Array) => ArrayLike<number> | undefined;

function padded(bytes: ArrayLike<number> | undefined, count: number): Uint8Array {
  return Uint8Array.from({ length: count }, (_, at) => bytes?.[at] ?? IDLE);
}

/** The hardware buses, and the constructor of software ones. */
function busesOf(kind: string, create: (name: string) => object): Record<string, unknown> {
  function SoftwareBus(): object {
    return create(kind);
  }
  return {
    [kind]: SoftwareBus,
    ...Object.fromEntries([1, 2, 3].map((bus) => [kind + bus, create(kind + bus)])),
  };
}

/** `devices` are by their 7-bit address, and answer on every bus. */
export function i2cGlobals(devices: Record<number, I2cDevice>): Record<string, unknown> {
  const registers = new Map<I2cDevice, number>();
  const find = (given: number | { address: number }): I2cDevice => {
    const address = typeof given === "object" ? given.address : given;
    if (devices[address]) return devices[address];
    throw new Error(`no I2C device answers at 0x${address.toString(16)}; give simulate one under "i2c"`);
  };
  const writeTo = (address: number, ...data: unknown[]): void => {
    const [device, bytes] = [find(address), fromBinary(flatten(data))];
    if (bytes.length > 0) registers.set(device, bytes[0]);
    device.write?.(bytes);
  };
  const readFrom = (address: number, count: number): Uint8Array => {
    const device = find(address);
    return padded(device.read?.(count, registers.get(device) ?? 0), count);
  };
  const readReg = (address: number, register: number, count: number): Uint8Array => {
    writeTo(address, register);
    return readFrom(address, count);
  };
  return busesOf("I2C", () => ({ setup() {}, writeTo, readFrom, readReg }));
}

/** `devices` are by the name of their chip select pin or, for one that has none, of their bus. */
export function spiGlobals(devices: Record<string, SpiDevice>, pins: Pins): Record<string, unknown> {
  const selects = Object.keys(devices).filter((name) => !/^SPI[1-3]?$/.test(name));
  for (const name of selects) pins.named(name);
  return busesOf("SPI", (bus) => {
    const transfer = (data: unknown, select: unknown): Uint8Array => {
      const bytes = fromBinary(flatten(data));
      if (select !== undefined) pins.named(select).write(0);
      const selected = selects.find((name) => pins.named(name).output === 0) ?? bus;
      const answer = padded(devices[selected]?.(bytes), bytes.length);
      if (select !== undefined) pins.named(select).write(1);
      return answer;
    };
    return {
      setup() {},
      send(data: unknown, select?: unknown): unknown {
        const answer = transfer(data, select);
        return typeof data === "number" ? answer[0] : typeof data === "string" ? toBinary(answer) : answer;
      },
      write(...data: unknown[]): void {
        const isPin = typeof (data.at(-1) as { toggle?: unknown } | undefined)?.toggle === "function";
        const select = isPin ? data.pop() : undefined;
        transfer(data, select);
      },
    };
  });
}
