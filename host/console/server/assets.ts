import { join, resolve } from "node:path";
import { packageRoot } from "../../package-root.js";

export interface Asset {
  type: string;
  bytes: Uint8Array;
}

const CONSOLE_FOLDER = "host/console/page";
const FILES = [
  { path: "/", source: "index.html", output: "index.html", type: "text/html; charset=utf-8" },
  { path: "/main.js", source: "main.ts", output: "main.js", type: "text/javascript; charset=utf-8" },
  { path: "/style.css", source: "style/style.css", output: "style.css", type: "text/css; charset=utf-8" },
  {
    path: "/icon.svg",
    source: join(packageRoot(), CONSOLE_FOLDER, "icon.svg"),
    output: "icon.svg",
    type: "image/svg+xml",
  },
];

export const consolePage = pageIn(CONSOLE_FOLDER);

/**
 * The files of the page whose sources are in a folder of this package. They are bundled when first asked for,
 * so a station without a browser pays nothing.
 */
export function pageIn(folder: string): (path: string) => Promise<Asset | undefined> {
  let bundled: Promise<Map<string, Asset>> | undefined;
  return async (path) => {
    if (!FILES.some((file) => file.path === path)) return undefined;
    bundled ??= bundlePage(join(packageRoot(), folder)).catch((error) => {
      bundled = undefined;
      throw error;
    });
    return (await bundled).get(path);
  };
}

async function bundlePage(folder: string): Promise<Map<string, Asset>> {
  const { build } = await import("esbuild");
  const { outputFiles } = await build({
    absWorkingDir: folder,
    entryPoints: FILES.map(({ source, output }) => ({
      in: resolve(folder, source),
      out: output.split(".")[0],
    })),
    outdir: ".",
    // Leaflet's styles name pictures for controls that no page here uses.
    loader: { ".html": "copy", ".svg": "copy", ".png": "empty" },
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
