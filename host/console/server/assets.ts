import { join } from "node:path";
import { packageRoot } from "../../package-root.js";

export interface Asset {
  type: string;
  bytes: Uint8Array;
}

const PAGE_FOLDER = join(packageRoot(), "host/console/page");
const FILES = [
  { path: "/", source: "index.html", output: "index.html", type: "text/html; charset=utf-8" },
  { path: "/main.js", source: "main.ts", output: "main.js", type: "text/javascript; charset=utf-8" },
  { path: "/style.css", source: "style/style.css", output: "style.css", type: "text/css; charset=utf-8" },
  { path: "/icon.svg", source: "icon.svg", output: "icon.svg", type: "image/svg+xml" },
];

let bundled: Promise<Map<string, Asset>> | undefined;

/** One of the page's files. They are bundled when first asked for, so a station without a browser pays nothing. */
export async function assetAt(path: string): Promise<Asset | undefined> {
  if (!FILES.some((file) => file.path === path)) return undefined;
  bundled ??= bundlePage().catch((error) => {
    bundled = undefined;
    throw error;
  });
  return (await bundled).get(path);
}

async function bundlePage(): Promise<Map<string, Asset>> {
  const { build } = await import("esbuild");
  const { outputFiles } = await build({
    absWorkingDir: PAGE_FOLDER,
    entryPoints: FILES.map(({ source, output }) => ({ in: `./${source}`, out: output.split(".")[0] })),
    outdir: ".",
    loader: { ".html": "copy", ".svg": "copy" },
    bundle: true,
    minify: true,
    format: "esm",
    target: ["chrome100", "firefox100", "safari15.4"],
    tsconfigRaw: {},
    write: false,
    logLevel: "silent",
  });
  const assets = new Map<string, Asset>();
  for (const { path, output, type } of FILES) {
    const file = outputFiles.find((each) => each.path.endsWith(output));
    if (file) assets.set(path, { type, bytes: file.contents });
  }
  return assets;
}
