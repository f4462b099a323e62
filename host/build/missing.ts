/** The parts of JavaScript's and Node's library that Espruino 2v29 lacks. A test holds it to the interpreter. */

const words = (list: string): string[] => list.trim().split(/\s+/);

export const MISSING_GLOBALS = words(`
  AggregateError Atomics BigInt BigInt64Array BigUint64Array Buffer EvalError FinalizationRegistry Intl Map
  Proxy RangeError Reflect Set SharedArrayBuffer Symbol TextDecoder TextEncoder URIError URL WeakMap WeakRef
  WeakSet WebAssembly clearImmediate decodeURI encodeURI escape fetch performance queueMicrotask setImmediate
  structuredClone unescape`);

const TYPED_ARRAYS = words("Int8 Uint8 Uint8Clamped Int16 Uint16 Int32 Uint32 Float32 Float64");

/** Each with its owner, as in "Math.imul". */
export const MISSING_STATICS = Object.entries({
  Array: "from of",
  ArrayBuffer: "isView",
  Date: "UTC",
  Math: "acosh asinh atanh cbrt clz32 cosh expm1 fround hypot imul log10 log1p log2 sinh tanh trunc",
  Number:
    "EPSILON MAX_SAFE_INTEGER MIN_SAFE_INTEGER isFinite isInteger isNaN isSafeInteger parseFloat parseInt",
  Object: "freeze getOwnPropertySymbols hasOwn is isExtensible isFrozen isSealed preventExtensions seal",
  Promise: "allSettled any race",
  String: "fromCodePoint raw",
  ...Object.fromEntries(TYPED_ARRAYS.map((element) => [`${element}Array`, "BYTES_PER_ELEMENT from of"])),
}).flatMap(([owner, names]) => words(names).map((name) => `${owner}.${name}`));

/** Methods that no built-in value has. */
export const MISSING_METHODS = words(`
  at codePointAt copyWithin entries finally findLast findLastIndex flat flatMap getBigInt64 getBigUint64 getUTCDate
  getUTCDay getUTCFullYear getUTCHours getUTCMilliseconds getUTCMinutes getUTCMonth getUTCSeconds isPrototypeOf keys
  localeCompare matchAll normalize reduceRight search setBigInt64 setBigUint64 setUTCDate setUTCFullYear setUTCHours
  setUTCMilliseconds setUTCMinutes setUTCMonth setUTCSeconds toDateString toExponential toLocaleDateString
  toLocaleLowerCase toLocaleString toLocaleTimeString toLocaleUpperCase toPrecision toReversed toSorted toSpliced
  toTimeString trimEnd trimLeft trimRight trimStart values with`);

/** Cures for the names that board code reaches for most. */
export const CURES: Readonly<Record<string, string>> = {
  "Array.from": "use a loop, or [].slice.call()",
  "Math.fround": "store the value in a Float32Array",
  "Math.hypot": "use Math.sqrt()",
  "Math.imul": "multiply in 16-bit halves",
  "Math.trunc": "use `x | 0` or Math.floor()",
  "Number.isFinite": "use isFinite()",
  "Number.isInteger": "use `x === Math.floor(x)`",
  "Number.isNaN": "use isNaN()",
  "Object.freeze": "use `as const`",
  "at() method": "use an index",
  "entries() method": "use forEach(), or count the index in a loop",
  "finally() method": "await the promise in a try with a finally",
  "keys() method": "use map((_, index) => index), or count the index in a loop",
  Buffer: "use a string of bytes or a Uint8Array",
  Map: "use an object",
  RangeError: "use Error",
  Set: "use an object or an array",
  TextDecoder: "use E.toString()",
  TextEncoder: "use E.toUint8Array()",
  performance: "use getTime()",
};
