import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SourceMapConsumer } from "source-map-js";
import { describe, expect, it } from "vitest";
import { boardNamed } from "../../../host/build/boards.js";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { bundleText, folder, interpreter, printedByEspruino, printedByNode, useFolder } from "./support.js";

useFolder();

/** Code that Espruino would misread as written, or that the bundler rewrites, and what it must print. */
const REWRITTEN = [
  [
    "function f(a) { if (a) return [1, , 2, [, 3]]; return Array.prototype.slice.call(arguments, 1); } print(f(0, 4)[0] + f(1)[3][1])",
    "7",
  ],
  [
    'function f(o) { o.höhe++; return o["h\\xf6he"] + o?.höhe + Object.keys(o)[0].length; } print(f({ höhe: 1 }))',
    "8",
  ],
  [
    'function f(s) { return s.split("").map((c) => c.charCodeAt(0)).join(); } print(f("kΩ°") + " " + f("°"))',
    "107,206,169,194,176 176",
  ],
  [
    "function f(a) { return [a / 2 * 300, a - 64 * 1024, (300 * 2 + 1) * 1000 / a, 1000 / 3 > a].join(); } print(f(2))",
    "300,-65534,300500,true",
  ],
  [
    'function f(a) { if (a) { var b = a + 1; print(b, b); } "ab".split("").forEach((c) => print(c)); } f(0)',
    "a\nb",
  ],
  [
    "function f(a) { return [a - 1, -1, a * -128, a * -129, -32767, a < -1, !0, void 0 === a].join(); } print(f(2))",
    "1,-1,-256,-258,-32767,false,true,false",
  ],
  ["print(first()); function first() { return second(); } function second() { return 7; }", "7"],
  ["function make() { return { get }; function get() { return 3; } } print(make().get())", "3"],
  ["function f() { set(); var x; return x; function set() { x = 4; } } print(f())", "4"],
  ["function f(c) { if (c) { var x = 1; } return x; } print(f(0))", "undefined"],
  [
    "class A { list = []; bare; static n = 2; } print([new A().list === new A().list, A.n].join())",
    "false,2",
  ],
  ["var o = JSON.parse('{\"a\":{}}'); print([o.a?.b?.c, o.z?.(), o.z ?? 5].length + (o.z?.y ?? 1))", "4"],
  ["function f(a) { a ||= 2; a &&= a ** 3; return a; } print(f(0))", "8"],
  // biome-ignore lint/suspicious/noTemplateCurlyInString: the template is the code under test
  ['function f(a) { return `x${a + "}"}y`; } print(f(1))', "x1}y"],
  ["function f(a) { return a++ / 2 / 1 + a; } print(f(4))", "7"],
  ["function f(o) { return o.default / 2 / 1; } print(f({ default: 4 }))", "2"],
  ["function f(a, i) { return a[(i++, i)]; } print(f([1, 2], 0))", "2"],
  ["function f(i) { do {} while (i++ < 3); return i; } print(f(0))", "4"],
  ["function f(i) { if (i) do i++; while (i < 3); else i = 9; return i; } print(f(0) + f(1))", "12"],
  ["var at = 1; function next() { at = 5; return 1; } at += next(); print(at)", "2"],
  [
    "for (let i = 0; i < 2; i++) { let seen; print(seen); if (i < 5) seen = i; print(seen); }",
    "undefined\n0\nundefined\n1",
  ],
  [
    "var f = []; for (let i = 0; i < 2; i++) { const j = i * 2; f.push(() => j); } print(f[0]() + f[1]())",
    "2",
  ],
  [
    'function f(s) { return [s.length, s.charCodeAt(0), s.indexOf("\\x80")].join(); } print(f("\\xC3\\x80\\0" + "1\\n\\"\\\\\u00b0"))',
    "8,195,1",
  ],
  [
    "function f(a) { return [a + 127, a + 128, a + 32767, a + 32768, a - -200, a + 1e3, a + 0.5, a + +a].join(); } print(f(0))",
    "127,128,32767,32768,200,1000,0.5,0",
  ],
  [`function f(s) { return s.length; } print(f("${"x".repeat(300)}"))`, "300"],
  [
    "function f(a) { return (255).toString(a) + /a/.test(a) + (a in [1]) + typeof a; } print(f(16))",
    "fffalsefalsenumber",
  ],
  [
    "function f(a, b) { if (a) { print(1); print(2); } if (!b) print(3); else if (a) print(4); } f(0, 0); f(1, 1)",
    "3\n1\n2\n4",
  ],
  [
    "function f(a, b) { if (a) { if (b) print(1); } else return 2; return !0 + +!1; } print(f(0, 0) + f(1, 0))",
    "3",
  ],
];

describe("a bundle means what its source means", () => {
  it.each(REWRITTEN)("on Node: %s", async (source, printed) => {
    expect(printedByNode((await bundleText(source)).code)).toBe(printed);
  });

  it.skipIf(!interpreter).each(REWRITTEN)(
    "on Espruino, plain and pretokenised: %s",
    async (source, printed) => {
      const { code, image } = await bundleText(source);
      expect(printedByEspruino(code)).toBe(printed);
      expect(printedByEspruino(image)).toBe(printed);
    },
  );
});

describe("bundleFirmware", () => {
  it("inlines const enums across files, shakes out the unused, and mangles names that end in _", async () => {
    writeFileSync(join(folder, "kinds.ts"), "export const enum Kind { Acknowledge = 41 }");
    writeFileSync(join(folder, "ground.ts"), "export function think() { return new Map(); }");
    const bundle = await bundleText(`import { Kind } from "./kinds.js"; export { think } from "./ground.js";
      globalThis.state = { counter_: Kind.Acknowledge, visible: 1 }; print(state.counter_);`);
    expect(bundle.code).not.toMatch(/Acknowledge|counter_|Map/);
    expect(bundle.code).toContain("visible");
    expect(bundle.inputs).toEqual([join(folder, "app.ts")]);
    expect(printedByNode(bundle.code)).toBe("41");
  });

  it("emits ASCII, leaves Espruino's require() alone, and uses var in blocks", async () => {
    const { code } = await bundleText(
      'for (let i = 0; i < 2; i++) print("\u00c1\\xff", require("Storage"), i)',
    );
    expect(code).toMatch(/^[ -~]+$/);
    expect(code).toContain('("\\xc1\\xff",require("Storage"),');
    expect(code).toContain("for(var ");
  });

  it.skipIf(!interpreter)("bundles an Espruino module from the modules folder", async () => {
    mkdirSync(join(folder, "modules"));
    writeFileSync(join(folder, "modules", "Sensor.js"), "exports.connect = function () { return 21; };");
    expect(printedByEspruino((await bundleText('print(require("Sensor").connect())')).image)).toBe("21");
  });

  it.skipIf(!interpreter)(
    "takes a driver as it is written for Espruino, with `exports =` and a module of its own",
    async () => {
      mkdirSync(join(folder, "modules"), { recursive: true });
      writeFileSync(join(folder, "modules", "Bus.min.js"), "exports.id=20;");
      writeFileSync(
        join(folder, "modules", "Probe.js"),
        `function Probe() { this.id = require("Bus").id + (/b{2}/.test("bb") ? 2 : 1); }
      Probe.prototype.lamp = function () { LED7.set(); require("Wifi"); };
      exports = Probe;`,
      );
      const source = 'print(new (require("Probe"))().id)';
      const { image } = await bundleFirmware({
        entry: join(folder, "app.ts"),
        source,
        board: boardNamed("puckjs"),
      });
      expect(printedByEspruino(image)).toBe("21");
    },
  );

  it("aligns a kernel's code to a word", async () => {
    for (const lead of ["", "a", "ab", "abc"]) {
      const { image } = await bundleText(`print("${lead}", "\\x7fKLK1", "\\x7fKLK${"2".repeat(300)}")`);
      expect([image.indexOf("\x7fKLK1") % 4, image.indexOf("\x7fKLK2") % 4]).toEqual([0, 0]);
    }
  });

  it("gives a substitute to every importer but the substitute itself", async () => {
    const [original, wrapper] = [join(folder, "original.ts"), join(folder, "wrapper.ts")];
    writeFileSync(original, "export const read = () => 1;");
    writeFileSync(
      wrapper,
      'import { read as inner } from "./original.js"; export const read = () => inner() + 1;',
    );
    const source = 'import { read } from "./original.js"; print(read());';
    const bundle = await bundleFirmware({
      entry: join(folder, "app.ts"),
      source,
      substitute: { [original]: wrapper },
    });
    expect(printedByNode(bundle.code)).toBe("2");
  });

  it("maps the code to its TypeScript lines", async () => {
    const { code, sourceMap } = await bundleText('type A = 1;\nprint("a");\n\nprint("b");');
    const place = new SourceMapConsumer(JSON.parse(sourceMap)).originalPositionFor({
      line: 1,
      column: code.indexOf('"b"'),
    });
    expect(place).toMatchObject({ source: join(folder, "app.ts"), line: 4 });
  });

  it("builds the same from UTF-16 with CRLF, and another id from other code", async () => {
    const source = 'print("20 \u00b0C");\nprint(2);\n';
    const entry = join(folder, "windows.ts");
    writeFileSync(entry, `\ufeff${source.replaceAll("\n", "\r\n")}`, "utf16le");
    const { buildId } = await bundleFirmware({ entry });
    expect(buildId).toBe((await bundleText(source)).buildId);
    expect(buildId).not.toBe((await bundleText("print(2)")).buildId);
  });
});
