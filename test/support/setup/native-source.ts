/**
 * Lets Node itself import the source that vitest.config.ts leaves to it. Vitest's loader puts a getter behind every
 * imported name, which slows a simulated flight.
 */

import { findSourceMap, register } from "node:module";

register("./typescript-hooks.js", import.meta.url);
process.setSourceMapsEnabled(true);

// Vitest writes the stack traces, and knows the source maps only of what it loaded.
const writeTrace = Error.prepareStackTrace;
Error.prepareStackTrace = (error, frames) =>
  writeTrace(error, frames).replace(/(file:\S+\.ts):(\d+):(\d+)/g, (place, url, line, column) => {
    const origin = findSourceMap(url)?.findOrigin(Number(line), Number(column));
    return origin?.lineNumber ? `${url}:${origin.lineNumber}:${origin.columnNumber}` : place;
  });
