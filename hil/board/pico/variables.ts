/** Counts Espruino's free variables in the chip's RAM. Asking the board would cost it time, and miss the peaks inside a handler. */

export interface VariableTable {
  address: number;
  count: number;
  /** Of one variable, whose last two bytes are its flags. */
  sizeBytes: number;
  /** The type of a flat string, whose bytes fill the variables after it. Its number changes between versions. */
  flatType: number;
}

const TYPE_MASK = 63;

/** The global object is the first variable. */
export const VARIABLE_TABLE_EXPRESSION = `((m,s)=>({address:E.getAddressOf(global),count:m.total,sizeBytes:m.blocksize,flatType:peek8(E.getAddressOf(s)+m.blocksize-2)&${TYPE_MASK}}))(process.memory(),E.toFlatString("flat"))`;

/** Garbage that has not been collected yet is not free. */
export function countFree(ram: Buffer, { count, sizeBytes, flatType }: VariableTable): number {
  let free = 0;
  for (let at = 0; at < count * sizeBytes; at += sizeBytes) {
    const type = ram[at + sizeBytes - 2] & TYPE_MASK;
    if (type === 0) free++;
    if (type === flatType) at += Math.ceil(ram.readUInt32LE(at) / sizeBytes) * sizeBytes;
  }
  return free;
}
