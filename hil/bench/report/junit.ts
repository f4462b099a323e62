/** JUnit XML: a suite for each scenario, and a case for each check. */

import { type Markup, markup } from "../../../host/markup.js";
import type { CheckResult, RunResult } from "../result.js";

export function junitXml(results: readonly RunResult[]): string {
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="kiteline hil" ${totals(results)}>
${results.map(suite)}</testsuites>
`.source;
}

function totals(results: readonly RunResult[]): Markup {
  const checks = results.flatMap((result) => result.checks);
  const count = (status: CheckResult["status"]): number =>
    checks.filter((check) => check.status === status).length;
  const errors = results.filter((result) => result.verdict === "error").length;
  const seconds = results.reduce((sum, result) => sum + result.elapsedMs, 0) / 1000;
  return markup`tests="${checks.length + errors}" failures="${count("failed")}" errors="${errors}" skipped="${count("skipped")}" time="${seconds}"`;
}

function suite(result: RunResult): Markup {
  const testCase = (name: string, body: Markup | undefined): Markup =>
    markup`    <testcase classname="${result.scenario}" name="${name}">${body}</testcase>\n`;
  const cases = result.checks.map(({ name, status, message }) => {
    if (status === "skipped") return testCase(name, markup`<skipped message="${message}"/>`);
    if (status === "passed") return testCase(name, markup`<system-out>${message}</system-out>`);
    const repeat = `rig ${result.rig}, seed ${result.seed}`;
    return testCase(name, markup`<failure message="${message}">${message}\n${repeat}</failure>`);
  });
  if (result.verdict === "error") cases.push(testCase("rig", markup`<error message="${result.error}"/>`));
  return markup`  <testsuite name="${result.scenario}" ${totals([result])}>
    <properties>
      <property name="rig" value="${result.rig}"/>
      <property name="board" value="${result.board}"/>
      <property name="seed" value="${result.seed}"/>
    </properties>
${cases}    <system-out>${result.console.map(({ text }) => `${text}\n`)}</system-out>
    <system-err>${result.warnings.map((text) => `${text}\n`)}</system-err>
  </testsuite>\n`;
}
