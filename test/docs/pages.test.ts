import { existsSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { EXAMPLES, PAGES, ROOT, sourceOf } from "./manual.js";

const prose = (file) => readFileSync(file, "utf8").replace(/^```[\s\S]*?^```/gm, "");

const anchors = (file) =>
  [...prose(file).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

it.each(EXAMPLES.filter(sourceOf))("$place is part of the file that it names", (example) => {
  const flush = (code) => code.replace(/^ +/gm, "");
  expect(flush(readFileSync(new URL(sourceOf(example), ROOT), "utf8"))).toContain(flush(example.code));
});

describe.each(PAGES)("%s", (name) => {
  const page = new URL(name, ROOT);

  it("links only to files and headings that exist", () => {
    const broken = [...prose(page).matchAll(/\]\((?!https?:)(.*?)\)/g)]
      .map(([, target]) => new URL(target, page))
      .filter((url) => !existsSync(url) || (url.hash && !anchors(url).includes(url.hash.slice(1))));
    expect(broken.map(String)).toEqual([]);
  });

  it("names only source files that exist", () => {
    const named = prose(page).matchAll(/`((?:shared|firmware|host|hil|test)\/[\w./-]*)`/g);
    expect([...named].map(([, path]) => path).filter((path) => !existsSync(new URL(path, ROOT)))).toEqual([]);
  });

  it("has no generated table left empty", () => {
    expect(prose(page).match(/<!-- (bench|verify).*-->\s*<!--/g)).toBeNull();
  });
});
