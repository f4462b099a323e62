/** Bundles the browser's pages into dist/pages, so that an install needs neither their sources nor their libraries. */
import { copyFileSync } from "node:fs";
import { build } from "esbuild";

for (const name of ["console", "fleet"]) {
  const folder = `host/${name}/page`;
  await build({
    entryPoints: {
      index: `${folder}/index.html`,
      main: `${folder}/main.ts`,
      style: `${folder}/style/style.css`,
      icon: "host/console/page/icon.svg",
    },
    outdir: `dist/pages/${name}`,
    // Leaflet's styles name pictures for controls that no page here uses.
    loader: { ".html": "copy", ".svg": "copy", ".png": "empty" },
    bundle: true,
    minify: true,
    format: "esm",
    target: ["chrome100", "firefox100", "safari15.4"],
    tsconfigRaw: {},
    logLevel: "warning",
  });
}
for (const library of ["leaflet", "uplot"]) {
  copyFileSync(`node_modules/${library}/LICENSE`, `dist/pages/LICENSE.${library}`);
}
