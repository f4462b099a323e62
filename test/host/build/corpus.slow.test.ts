/** Small programs in ordinary TypeScript. Each must print on Espruino what Node prints for its source. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { describe, expect, it } from "vitest";
import { bundleFirmware } from "../../../host/build/bundle.js";
import { describeOnEspruino } from "../../support/interpreters.js";
import { bundleText, folder, interpreter, printedByEspruino, printedByNode, useFolder } from "./support.js";

useFolder();

const CORPUS = {
  "array spread": `const a = [1, 2]; show([0, ...a, 3, ...a, ...[]], [...a] === a, [...[[1], [2]]]);`,
  "spread of a string and of typed arrays": `show([..."abc"], [9, ...new Uint8Array([1, 255])], Math.max(...new Int16Array([3, -4, 7])));`,
  "spread in calls": `const o = { k: 2, f(a, b, c) { return this.k * (a + b + c); } }; const p = [2, 3];
    show(o.f(1, ...p), String.fromCharCode(...[72, 105])); p.push(...p); show(p);`,
  "object spread": `const a = { x: 1, y: 2 }; show({ ...a, y: 3, ...undefined, ...null, ...{ z: 4 } }, { w: 0, ...a }, a);`,
  "object spread of other values": `const on = JSON.parse("false"); show({ a: 1, ...(on && { b: 2 }), ...(!on && { c: 3 }), ...5 }, { ...[1, 2] }, { ..."ab" });`,
  "large powers": `show(2 ** 31 === 2147483648, JSON.parse("4294967299") % 2 ** 32, Math.pow(10, 12) % 1000);`,
  "rest parameters": `function f(a: number, ...more: number[]) { return [a, more, more.length]; } const g = (...all) => all; show(f(1), f(1, 2, 3), g(), g([1]));`,
  "default parameters": `let n = 0; function f(a = ++n, b = a * 2) { return [a, b]; } show(f(), f(5), f(undefined, 0), f(null), ((x = []) => x)());`,
  "array destructuring": `let [a, , b = 7, ...rest] = [1, 2, undefined, 4, 5]; show(a, b, rest); [a, b] = [b, a]; show(a, b);
    const [[c], [d = 1] = []] = [[3]]; const [e, f] = "xy"; const [g] = new Uint8Array([8]); show(c, d, e, f, g);`,
  "object destructuring": `const { a, b: { c = 2 } = {}, d: e, ...rest } = { a: 1, d: 4, f: 5, g: 6 } as any; show(a, c, e, rest);
    const f = ({ x, y = x }, [z]) => x + y + z; show(f({ x: 1 }, [3])); const key = "a"; const { [key]: got } = { a: 9 }; show(got);`,
  "destructuring in loops": `for (const [key, value] of Object.entries({ a: 1, b: 2 })) show(key, value); for (const { x } of [{ x: 3 }]) show(x);`,
  "computed keys": `const k = "v"; const o = { [k + 1]: 1, b: 2, [k]() { return this.b; } }; show(Object.keys(o), o.v());`,
  "closures over a loop's variable": `const f = []; for (let i = 0; i < 3; i++) f.push(() => i); for (const x of "ab") f.push(() => x);
    for (const k in { p: 1, q: 2 }) f.push(() => k); show(f.map((g) => g()));`,
  "such loops with break, continue and return": `function find() { const f = []; for (let i = 0; i < 9; i++) { if (i === 1) continue; if (i === 4) break;
    for (let j = 0; j < 2; j++) { f.push(() => i * 10 + j); if (i === 3) return f; } } } show(find().map((g) => g()));`,
  "private members": `class Counter { #n = 0; #list = []; static #made = 0; label = "c"; constructor() { Counter.#made++; }
    #step() { return 2; } get #twice() { return this.#n * 2; } add() { this.#n += this.#step(); this.#list.push(this.#n++); return this.#twice; }
    get list() { return this.#list; } static made() { return Counter.#made; } static is(o) { return #n in o; } }
    const a = new Counter(), b = new Counter(); show(a.add(), a.add(), b.add(), a.list, b.list, Counter.made(), Counter.is(a), Counter.is({}), Object.keys(a), a);`,
  "private members of a class and of its parent": `class A { #v = 1; a() { return this.#v; } static kind() { return "A"; } } class B extends A { #v = 2; a() { return super.a() * 10 + this.#v; } }
    show(new B().a(), new B() instanceof A, B.kind()); try { A.prototype.a.call({}); } catch (e) { show(e instanceof TypeError); }`,
  "classes beside lowered syntax": `enum Mode { Idle, Fly } abstract class Base { static count = 0; protected items: number[] = []; constructor(readonly name = "base") { Base.count++; }
    get size() { return this.items.length; } set size(n) { this.items.push(n); } }
    class Kid extends Base { constructor(...names: string[]) { super(...names); } } class Heir extends Kid {}
    const k = new Heir("x"); k.size = 4; show(k.name, k.size, new Kid().name, new Kid().size, Base.count, Mode[Mode.Fly], \`\${k.size}\${k.name}\`, k.none?.x ?? 2 ** 3);`,
  "async and await": `const twice = async (n: number) => n * 2; show(await twice(2), await 3, (await twice(1)) + (await twice(5)), [await twice(1), ...[await 4]]);
    show(await Promise.all([twice(1), twice(2)]), await new Promise((done) => done(twice(4))));`,
  "an async function runs until its first await": `const log = []; async function f() { log.push(1); await 0; log.push(3); } const p = f(); log.push(2); await p; show(log);`,
  "await in loops and switches": `let sum = 0; for (let i = 0; i < 5; i++) { if (i === 1) continue; if (await (i === 4)) break; sum += await i; } for (const x of [1, 2]) sum += await x;
    while (await (sum < 10)) sum++; switch (await sum) { case 10: show(await "ten"); break; default: show("other"); } const f = []; for (let i = 0; i < 2; i++) { await 0; f.push(() => i); } show(sum, f.map((g) => g()));`,
  "await with try, catch and finally": `const fail = async (why) => { await 0; throw new Error(why); };
    async function f(n) { try { if (n) await fail("no"); return "fine"; } catch (e) { return "caught " + e.message; } finally { show("finally", await n); } }
    show(await f(0), await f(1)); try { try { await Promise.reject(7); } finally { show("inner"); } } catch (e) { show(e); }
    show(await fail("late").catch((e) => e.message), await (async () => { throw 1; })().then(() => 0, (e) => e));`,
  "async methods": `class Sensor { #ready = false; async start({ tries = 2 } = {}) { while (tries--) await this.poll(); this.#ready = true; return this.#ready; } private poll = async () => show(this.#ready); }
    show(await new Sensor().start());`,
};

/** One program of them all, each run in its turn, as each bundle loads the compiler and each run an interpreter. */
const source = `function show(...values: unknown[]) { print(JSON.stringify(values)); }
  async function all() {
    ${Object.entries(CORPUS)
      .map(([name, body]) => {
        const run = body.includes("await")
          ? `await (async () => { ${body} })()`
          : `(function () { ${body} })()`;
        return `print("# " + ${JSON.stringify(name)}); try { ${run}; } catch (e) { print("threw " + e); }`;
      })
      .join("\n")}
  }
  all();`;

function byProgram(printed) {
  return Object.fromEntries(printed.split(/^# /m).map((part) => [part.split("\n")[0], part.trim()]));
}

const expected = byProgram(printedByNode(transformSync(source, { loader: "ts" }).code));
const bundle = await bundleText(source);

it("every program of the corpus prints something on Node, and none throws", () => {
  for (const name of Object.keys(CORPUS)) expect(expected[name]).toMatch(/^.*(\n\[.*)+$/);
});

it("the corpus prints the same on Node once it is lowered", () => {
  expect(byProgram(printedByNode(bundle.code))).toEqual(expected);
});

describeOnEspruino("the corpus prints what Node prints", (program) => {
  it.each(["code", "image"])("as %s", (form) => {
    expect(byProgram(printedByEspruino(bundle[form], program))).toEqual(expected);
  });
});

describe("lowering", () => {
  it("brings only the helpers that are used, and leaves other files alone", async () => {
    writeFileSync(join(folder, "plain.ts"), "export const twice = (n: number) => n * getTime();");
    const { code } = await bundleText(
      'import { twice } from "./plain.js"; function f(a = 1) { return twice(a); } print(f(), f(2), twice)',
    );
    expect(code).toContain("=>");
    expect(code.length).toBeLessThan(130);
  });

  it.skipIf(!interpreter)("lets a class inherit static methods", async () => {
    const { image } = await bundleText(
      "class A { static k() { return 5; } } class B extends A {} print(B.k())",
    );
    expect(printedByEspruino(image)).toBe("5");
  });

  it.skipIf(!interpreter)("lets a parent call its own parent", async () => {
    const { image } = await bundleText(
      `class A { k() { return "a"; } } class B extends A { k() { return super.k() + "b"; } }
      class C extends B { k() { return super.k() + "c"; } } print(new C().k())`,
    );
    expect(printedByEspruino(image)).toBe("abc");
  });

  it("keeps TypeScript lines, in a folder of any name", async () => {
    const entry = join(folder, "größe 100% #1", "äpp #2.ts");
    mkdirSync(join(entry, ".."));
    const { tokens } = await bundleFirmware({
      entry,
      source: 'async function f(...all: number[]) {\n  await all;\n\n  print("here");\n}\nf();',
    });
    expect(tokens.find(({ text }) => text === '"here"').place).toEqual({ file: entry, line: 4 });
  });

  it("refuses await outside a function, at its line", async () => {
    await expect(bundleText("\nawait 1;")).rejects.toThrow(/app.ts:2: await works only inside a function/);
  });
});
