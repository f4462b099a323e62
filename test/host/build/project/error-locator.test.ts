import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { boardNamed } from "../../../../host/build/boards.js";
import { buildProject } from "../../../../host/build/project/build-project.js";
import { loadErrorLocator } from "../../../../host/build/project/error-locator.js";
import { KEPT_FOLDER, keepBuild } from "../../../../host/build/project/kept-builds.js";
import { tempDir } from "../../../support/cli.js";

it("locates an error of any kept build, or of the present source, in both firmwares' layouts", async () => {
  const folder = tempDir();
  const entry = join(folder, "app.ts");
  writeFileSync(join(folder, "kiteline.json"), '{ "board": "pico" }');
  writeFileSync(entry, 'print(1);\n\nprint("here");');
  const build = await buildProject(boardNamed("pico"), { entry }, false);
  const { buildId, image } = build.bundle;
  const column = image.indexOf("here");
  const place = `${entry}:3`;

  expect((await loadErrorLocator(folder))(`at f (.bootcde:2:${column})`, buildId)).toBe(place);
  keepBuild(folder, build);
  writeFileSync(entry, "print(");
  const locate = await loadErrorLocator(folder);
  expect(locate(` at line 2 col ${column} in .bootcde`, buildId)).toBe(place);
  expect(locate(`at kl.app1:3:${column}`, buildId)).toBeUndefined();
  expect(locate("at .bootcde:9:1", buildId)).toBeUndefined();
  expect(locate(`at .bootcde:2:${column}`, "../../kiteline")).toBeUndefined();
  writeFileSync(join(folder, KEPT_FOLDER, `${buildId}.json`), '{"lines":');
  expect(locate(`at .bootcde:2:${column}`, buildId)).toBeUndefined();

  for (const name of ["app.ts", "build"]) rmSync(join(folder, name), { recursive: true });
  await expect(loadErrorLocator(folder)).rejects.toThrow("holds no project");
});
