/** The manual's pages, and the fenced examples in them. */
import { readdirSync, readFileSync } from "node:fs";

export const ROOT = new URL("../../", import.meta.url);

export const PAGES = [
  ...readdirSync(ROOT),
  ...readdirSync(new URL("docs", ROOT), { recursive: true, encoding: "utf8" }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith(".md"));

export interface Example {
  page: string;
  /** The page and line, to name it in a failure. */
  place: string;
  language: string;
  /** The words after the language. */
  marks: string[];
  /** The text of a `<!-- given: ... -->` comment just before it, which readers do not see. */
  given: string;
  code: string;
}

const FENCE = /^(?:<!-- given:((?:(?!-->)[\s\S])*)-->\s*)?^ *```(.*)\n([\s\S]*?)^ *```/gm;

export const EXAMPLES: Example[] = PAGES.flatMap((page) => {
  const text = readFileSync(new URL(page, ROOT), "utf8");
  return [...text.matchAll(FENCE)].map(({ 1: given = "", 2: info, 3: code, index }) => {
    const [language, ...marks] = info.trim().split(" ");
    const place = `${page}:${text.slice(0, index).split("\n").length}`;
    return { page, place, language, marks, given, code };
  });
});

/** The file of the repository that an example is taken from, if it is marked `from=PATH`. */
export const sourceOf = ({ marks }: Example) => marks.find((mark) => mark.startsWith("from="))?.slice(5);

/** Those that stand alone. */
export const examplesIn = (language: string) =>
  EXAMPLES.filter((example) => example.language === language && !sourceOf(example));
