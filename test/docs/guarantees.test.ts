import { readFileSync } from "node:fs";
import { expect, it } from "vitest";

const DOCS = new URL("../../docs/reference/", import.meta.url);

it("every test that the guarantees cite exists under that name", () => {
  const page = readFileSync(new URL("guarantees.md", DOCS), "utf8");
  const cited = [...page.matchAll(/^- \[.*?\]\((\.\.\/\.\.\/test\/.*?)\): (.*)$/gm)].flatMap(
    ([, path, names]) => [...names.matchAll(/"(.*?)"/g)].map(([, name]) => ({ path, name })),
  );
  expect(cited.length).toBeGreaterThan(0);
  expect(cited.filter(({ path, name }) => !readFileSync(new URL(path, DOCS), "utf8").includes(name))).toEqual(
    [],
  );
});
