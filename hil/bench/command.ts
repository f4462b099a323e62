/** `kiteline hil run`. */

import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { type LinkFlags, linkOptionsOf } from "../../host/cli/link-options.js";
import { print, say } from "../../host/cli/output.js";
import { givenSettings } from "../../host/cli/project-options.js";
import { readKeyFile } from "../../host/key-file.js";
import { CaptureWriter } from "../report/capture.js";
import { prepareOutputs } from "../report/output.js";
import { findScenario, libraryNames, loadScenario, projectAt } from "../scenario/load.js";
import { loadRadio } from "../scenario/radio.js";
import { Bench, INTERRUPTED, type RigChoice, type SerialChoice } from "./bench.js";
import type { RigKind } from "./kinds.js";
import { htmlReport } from "./report/html.js";
import { junitXml } from "./report/junit.js";
import { resultLines } from "./report/text.js";
import type { RunResult } from "./result.js";
import type { SabotageName } from "./sabotage.js";

const EXIT_CODES = { pass: 0, fail: 1, error: 2 } as const;

interface RunCommandOptions extends Omit<SerialChoice, "kind" | "port" | "dutyCycle">, LinkFlags {
  all?: boolean;
  seed: number;
  rig?: RigKind;
  app?: string;
  radio?: string;
  sabotage?: SabotageName;
  json?: boolean;
  junit?: string;
  html?: string;
  capture?: string;
  record?: string;
  port?: string;
  console?: string;
}

export async function runScenarios(names: string[], options: RunCommandOptions): Promise<void> {
  const { seed, sabotage, record, keyFile, board, uart, tx, rx } = options;
  const paths = [...names, ...(options.all ? libraryNames() : [])].map((name) => findScenario(name));
  if (paths.length === 0)
    throw new Error('no scenario is named; give a file, a name from "kiteline hil list", or --all');
  const single = (["capture", "record"] as const).find((name) => options[name] !== undefined);
  if (paths.length > 1 && single) throw new Error(`--${single} holds one run; name one scenario`);

  // Everything that can be refused is, before the first run.
  const { avoidBytes, dutyCycle } = linkOptionsOf(options);
  const overrides = {
    avoidBytes,
    dutyCycle,
    radio: options.radio === undefined ? undefined : loadRadio(options.radio),
    baud: options.baud,
    encrypt: options.encrypt,
    app: options.app && resolve(options.app),
    settings: givenSettings({ board, uart, tx, rx }),
  };
  // Of the library, those with two radios are left out where there cannot be two.
  const hasOneRadio = options.port !== undefined || (overrides.app && !projectAt(overrides.app).secondRadio);
  const scenarios = paths
    .filter((path, at) => at < names.length || !hasOneRadio || !loadScenario(path).secondRadio)
    .map((path) => loadScenario(path, overrides));
  const key = keyFile === undefined ? undefined : readKeyFile(keyFile);
  const fliesApp = scenarios.every(({ app }) => app);
  const bench = new Bench(chooseRig(options, fliesApp));
  for (const scenario of scenarios) bench.admit({ scenario, sabotage });
  prepareOutputs(
    [options.junit, options.html, options.capture, record],
    [...paths, keyFile, options.app, options.radio],
  );

  const results: RunResult[] = [];
  const capture = options.capture
    ? new CaptureWriter(options.capture, scenarios[0].link.key && !key ? seed : undefined)
    : undefined;
  try {
    for (const scenario of scenarios) {
      const result = await bench.run({
        scenario,
        seed,
        key,
        sabotage,
        record,
        tap: capture?.add.bind(capture),
      });
      results.push(result);
      print(...(options.json ? [JSON.stringify(result)] : resultLines(result, scenarios.length > 1)));
      if (result.error === INTERRUPTED) break;
    }
  } finally {
    await bench.close();
    const incomplete = capture?.close();
    if (incomplete) say(`kiteline: ${incomplete}`);
    if (options.junit && results.length > 0) writeFileSync(options.junit, junitXml(results));
    if (options.html && results.length > 0) writeFileSync(options.html, htmlReport(results));
  }

  const worst = results.reduce((a, b) => (EXIT_CODES[b.verdict] > EXIT_CODES[a.verdict] ? b : a));
  if (scenarios.length > 1 && !options.json) {
    print(`${results.filter(({ verdict }) => verdict === "pass").length} of ${scenarios.length} passed`);
  }
  if (worst.verdict !== "pass") say(`kiteline: ${failureLine(worst)}`);
  process.exitCode = EXIT_CODES[worst.verdict];
}

function chooseRig(options: RunCommandOptions, fliesApp: boolean): RigChoice {
  const { port, rig: kind = port === undefined ? "virtual" : "serial" } = options;
  if (kind === "serial") {
    if (port === undefined)
      throw new Error("the serial rig needs the port of the board's radio; name it with --port");
    return { ...options, dutyCycle: undefined, kind, port, consolePort: options.console };
  }
  const boardSettings = fliesApp ? [] : (["board", "uart", "tx", "rx"] as const);
  const stray = (["port", "console", ...boardSettings] as const).find((name) => options[name] !== undefined);
  if (stray)
    throw new Error(`the ${kind} rig has no use for --${stray}; drop it, or give --rig serial and --port`);
  return { kind };
}

function failureLine({ scenario, seed, error, checks }: RunResult): string {
  if (error !== undefined) return `rig error in ${scenario}: ${error}`;
  const failed = checks.filter(({ status }) => status === "failed").map(({ name }) => name);
  return `${scenario} failed "${failed.join('", "')}"; repeat it with --seed ${seed} --html report.html to see when`;
}
