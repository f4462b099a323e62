/** What a test imports, as "kiteline/testing". */

export type { Hardware, SimulatedBoard } from "./board.js";
export type { I2cDevice, SpiDevice } from "./buses.js";
export type { Pin, PinInput } from "./pins.js";
export type { RadioFaults, RadioSettings, SimulatedRadio } from "./radio.js";
export { type SimulatedFlight, type SimulateOptions, simulate } from "./simulate.js";
export type { Uart } from "./uarts.js";
