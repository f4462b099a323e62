/**
 * Checks every fenced example of every page, by its language.
 *
 * - `sh`: each `kiteline ...` parses as that command's options, and each `npm run` names a script.
 * - `yaml` loads as a scenario. `json` parses, and `json config` loads as a kiteline.json.
 * - `ts` type-checks. It is for Node if it imports a package other than "kiteline/firmware", and else for a board.
 *   Board code may leave out its imports, `app`, and `messages`, which are the page's last or else the template's.
 *   Whatever else it needs goes into `<!-- given: CODE -->` before it, with `…` for where a fragment belongs.
 * - A `ts` example that has an import of its own also runs, unless it is marked `ts no-run`.
 *   A board's flies with a simulated ground. Node's finds the template's aircraft at /dev/ttyUSB0.
 */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import ts from "typescript";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import * as firmware from "../../firmware/index.js";
import { StandIn } from "../../hil/board/stand-in.js";
import { loadScenario } from "../../hil/scenario/load.js";
import { bundleFirmware } from "../../host/build/bundle.js";
import { readConfig } from "../../host/build/project/config.js";
import { runProgram } from "../../host/cli/program.js";
import { Endpoint } from "../../shared/endpoint.js";
import { type Example, examplesIn, ROOT } from "./manual.js";

vi.mock("../../host/cli/program.js", async (original) => ({ ...(await original()), runProgram: vi.fn() }));

const root = fileURLToPath(ROOT);
const template = join(root, "firmware", "template");
const folder = mkdtempSync(join(tmpdir(), "kiteline-manual-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

function write(name: string, text: string): string {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

it.each(["sh", "yaml", "json", "ts"])("the manual has examples in %s", (language) =>
  expect(examplesIn(language)).not.toEqual([]),
);

describe("command lines", () => {
  const lines = examplesIn("sh").flatMap(({ place, code }) =>
    code
      .replace(/\\\n/g, " ")
      .split("\n")
      .map((line) => ({ place, line: line.replace(/(^|\s)#.*/, "") })),
  );
  const calls = lines.flatMap(({ place, line }) =>
    [...line.matchAll(/(?:^|[|&] |npx |=\S+ )kiteline ((?:"[^"]*"|'[^']*'|[^|&>;])*)/g)].map(([, call]) => ({
      place,
      call,
    })),
  );

  /** Parses as the real command does, and stops short of its action. A shell variable counts as 1. */
  async function parse(call: string): Promise<void> {
    await import("../../cli.js");
    const words = [...call.matchAll(/"([^"]*)"|'([^']*)'|\S+/g)].map(([bare, double, single]) =>
      (double ?? single ?? bare).replace(/^\$\w+$/, "1"),
    );
    const program = new Command().exitOverride().version("");
    program.configureOutput({ writeOut: () => {}, writeErr: () => {} });
    program.hook("preAction", () => Promise.reject({ exitCode: 0 }));
    for (const [name, , load] of vi.mocked(runProgram).mock.calls[0][0])
      if (name === words[0]) (await load())(program);
      else program.command(name);
    await program.parseAsync(words, { from: "user" }).catch((error) => {
      if (error.exitCode !== 0) throw error;
    });
  }

  it.each(calls)("$place: kiteline $call", ({ call }) => expect(parse(call)).resolves.toBeUndefined());

  it.each(["grond", "ground --port a --prot b", "hil run --seed x"])("would not pass with %s", (call) =>
    expect(parse(call)).rejects.toThrow(/unknown|invalid/),
  );

  it("name only scripts that exist", () => {
    const { scripts } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    const named = lines.flatMap(({ line }) => /npm run ([\w:-]+)/.exec(line)?.[1] ?? []);
    expect(named.filter((name) => !(name in scripts))).toEqual([]);
  });
});

it.each(examplesIn("yaml"))("$place loads as a scenario", ({ code }) => {
  const rest = /^duration:/m.test(code) ? "" : "duration: 1h\ntraffic: { down: { gdp: { rate: 1Hz } } }\n";
  expect(() => loadScenario(write("scenario.yaml", code + rest))).not.toThrow();
});

it.each(examplesIn("json"))("$place loads as JSON", ({ code, marks }) => {
  const load = () => (marks.includes("config") ? readConfig(write("kiteline.json", code)) : JSON.parse(code));
  expect(load).not.toThrow();
});

describe("TypeScript", () => {
  const all = examplesIn("ts");
  const isForNode = ({ given, code }: Example) => /\bfrom "(?!\.|kiteline\/firmware)/.test(given + code);
  const forNode = all.filter(isForNode);
  const forBoard = all.filter((example) => !isForNode(example));
  const runs = ({ code, marks }: Example) => /^import /m.test(code) && !marks.includes("no-run");

  /** The example, with what its page leaves to the reader. */
  function programOf(example: Example): string {
    const { page, given, code } = example;
    let text = given.includes("…") ? given.replace("…", () => code) : `${given}\n${code}`;
    const lacks = (name: string) =>
      new RegExp(`(?<![\\w./"])${name}\\b`).test(text) &&
      !new RegExp(`(const |import \\{[^}]*)${name}\\b`).test(text);
    if (isForNode(example)) return text;
    if (lacks("app")) text = `${given}\nconst app = startApp(messages, {} as never);\n${code}`;
    if (lacks("messages")) {
      const earlier = all.slice(0, all.indexOf(example)).filter((other) => other.page === page);
      const defined = earlier.findLast((other) => other.code.startsWith("export const messages"));
      text = `${defined?.code ?? 'import { messages } from "./messages.js";'}\n${text}`;
    }
    return `import { ${Object.keys(firmware).filter(lacks)} } from "kiteline/firmware";\n${text}`;
  }

  /** Each example stands as a file beside the template, where "kiteline" names the built package. */
  function typeErrors(examples: Example[], types: string[], globals: string[]): string[] {
    const files = new Map(examples.map((example, i) => [join(template, `example-${i}.ts`), example]));
    const options = {
      strict: true,
      skipLibCheck: true,
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.NodeNext,
      lib: ["lib.es2022.d.ts"],
      types,
    };
    const host = ts.createCompilerHost(options);
    host.jsDocParsingMode = ts.JSDocParsingMode.ParseNone;
    host.readFile = (path) => {
      const example = files.get(join(path));
      return example ? programOf(example) : ts.sys.readFile(path);
    };
    const program = ts.createProgram([...files.keys(), ...globals], options, host);
    return [...files].flatMap(([path, { place }]) => {
      const file = program.getSourceFile(path);
      return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
        (error) => `${place}: ${ts.flattenDiagnosticMessageText(error.messageText, " ")}`,
      );
    });
  }

  it("for a board type-checks, and a wrong field would not", () => {
    const wrong = { ...all[0], page: "", place: "wrong", given: "", code: "app.send.sensor({ amps: 1 });" };
    expect(typeErrors([...forBoard, wrong], [], [join(template, "espruino.d.ts")])).toEqual([
      expect.stringMatching(/^wrong: .*'amps'/),
    ]);
  });

  it("for Node type-checks", () => expect(typeErrors(forNode, ["node"], [])).toEqual([]));

  it.each(forBoard.filter(runs))("$place flies without an error", async (example) => {
    const { code } = await bundleFirmware({
      entry: join(template, "example.ts"),
      source: programOf(example),
    });
    const printed: string[] = [];
    let nowMs = 0;
    const ground = new Endpoint({ role: "ground", baud: 57_600 });
    const board = new StandIn({
      code,
      onRadio: (bytes) => ground.receive(bytes, nowMs),
      onConsole: (line) => printed.push(line),
      globals: { analogRead: () => 0.5, analogWrite: () => {} },
    });
    for (; nowMs < 3000; nowMs += 5) board.receive(ground.poll(nowMs) ?? new Uint8Array(), nowMs);
    expect(printed.filter((line) => line.includes("Uncaught"))).toEqual([]);
    expect(ground.status(nowMs).state).toBe("up");
  });

  describe("on Node", () => {
    const radio = createServer();
    afterAll(() => void radio.close());
    beforeAll(async () => {
      const { code } = await bundleFirmware({ entry: join(template, "app.ts") });
      radio.on("connection", (socket) => {
        const board = new StandIn({ code, onRadio: (bytes) => socket.write(bytes) }, performance.now());
        const timer = setInterval(() => board.advance(performance.now()), 5);
        socket.on("data", (bytes) => board.receive(bytes, performance.now()));
        socket.on("close", () => clearInterval(timer)).on("error", () => {});
      });
      await once(radio.listen(0, "127.0.0.1"), "listening");
      mkdirSync(join(folder, "node_modules"));
      symlinkSync(root, join(folder, "node_modules", "kiteline"), "junction");
    });

    it.each(forNode.filter(runs))("$place runs until it prints or ends", async (example) => {
      const port = `tcp://127.0.0.1:${(radio.address() as AddressInfo).port}`;
      const script = ts.transpile(programOf(example), { target: ts.ScriptTarget.ESNext });
      const child = spawn(process.execPath, [write("example.mjs", script.replaceAll("/dev/ttyUSB0", port))], {
        cwd: folder,
      });
      onTestFinished(() => void child.kill("SIGKILL"));
      let errors = "";
      child.stderr.on("data", (text) => (errors += text));
      child.stdout.once("data", () => child.kill());
      const [exitCode] = await once(child, "close");
      expect({ errors, exitCode: exitCode ?? 0 }).toEqual({ errors: "", exitCode: 0 });
    });
  });
});
