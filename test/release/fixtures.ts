import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gunzipSync } from "node:zlib";

/** Where each release's files lie among the fixtures. */
export const RELEASES = [
  ["first", ""],
  ["second", "second/"],
];

/** The path of a file that a release wrote. Copy it before anything may write to it. */
export const released = (name: string) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

export const readReleased = (name: string) => readFileSync(released(name), "latin1");

export const unzipReleased = (name: string) => gunzipSync(readFileSync(released(`${name}.gz`)));
