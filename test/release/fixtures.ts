import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** The path of a file that the first release wrote. Copy it before anything may write to it. */
export const released = (name: string) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

export const readReleased = (name: string) => readFileSync(released(name), "latin1");
