import { extname } from "node:path";
import { type Command, Option } from "commander";
import { FORMAT_NAMES, type FormatName } from "../export/format.js";
import { printable } from "../printable.js";
import { onInterrupt } from "../signals.js";
import { numberOption } from "./options.js";
import { endingNote, progressLine } from "./reading.js";

const MAX_SECONDS = 1e9;

interface Options {
  format?: FormatName;
  output?: string;
  force?: boolean;
  split?: boolean;
  all?: boolean;
  message?: string[];
  from?: number;
  to?: number;
  json?: boolean;
}

export function registerExport(program: Command): void {
  program
    .command("export")
    .description("write a recording as CSV, Parquet, JSON Lines, a GPX or KML track, or a MAVLink .tlog")
    .argument("<file>", "the recording (.mcap)")
    .addOption(new Option("--format <name>", "default: by the output's ending, or csv").choices(FORMAT_NAMES))
    .option(
      "-o, --output <file>",
      "a folder for Parquet or --split; - for the standard output (default: beside the recording)",
    )
    .option("--split", "a CSV file for each message, sticks, commands and parameters included")
    .option("--all", "add sticks, commands and parameters to a single CSV file")
    .option("--force", "replace the output if it exists")
    .option(
      "--message <names>",
      "only these messages, separated by commas",
      (text, earlier: string[] = []) => [...earlier, ...text.split(",").map((name) => name.trim())],
    )
    .option("--from <seconds>", "start this long after the recording did", numberOption(0, MAX_SECONDS))
    .option("--to <seconds>", "end this long after the recording started", numberOption(0, MAX_SECONDS))
    .option("--json", "report the result as JSON")
    .addHelpText(
      "after",
      `
Example:
  kiteline export flight.mcap                        writes flight.csv
  kiteline export flight.mcap --format parquet       writes flight-parquet/, a table for each message
  kiteline export flight.mcap -o flight.tlog
  kiteline export flight.mcap --format jsonl --message power -o -`,
    )
    .action(runExport);
}

async function runExport(file: string, options: Options): Promise<void> {
  const { from = 0, to = Infinity } = options;
  if (to <= from) throw new Error("--to must be later than --from");
  const { split, all } = options;
  const format = options.format ?? (split ? "csv" : formatByEnding(options.output));
  if (split && format !== "csv" && format !== "parquet") throw new Error(`--split is for CSV, not ${format}`);
  const isFolder = split || format === "parquet";
  const output = options.output ?? `${file.replace(/\.mcap$/i, "")}${isFolder ? "-" : "."}${format}`;
  const { exportRecording } = await import("../export/export.js");
  const { STANDARD_OUTPUT } = await import("../export/output.js");
  const { openRecording } = await import("../record/reader.js");
  const recording = await openRecording(file);
  const progress = progressLine("Exporting");
  const interruption = new AbortController();
  const releaseSignals = onInterrupt(() => interruption.abort());
  try {
    const startMs = recording.startMs ?? 0;
    const result = await exportRecording(recording, {
      ...{ format, output, split, all },
      overwrite: options.force,
      messages: options.message,
      // Spooled samples may be older than the recording, and only an explicit --from leaves them out.
      fromMs: options.from === undefined ? undefined : startMs + from * 1000,
      toMs: options.to === undefined ? undefined : startMs + to * 1000,
      onProgress: progress.show,
      signal: interruption.signal,
    }).finally(progress.end);

    const report = output === STANDARD_OUTPUT ? console.error : console.log;
    const { files = [output === STANDARD_OUTPUT ? "the standard output" : output] } = result;
    const where = files.length === 1 ? files[0] : `${files.length} files in ${output}`;
    const figures = JSON.stringify({ output, format, ...result, ending: recording.ending });
    report(
      printable(
        options.json ? figures : `Wrote ${result.records} records (${result.sizeBytes} bytes) to ${where}`,
      ),
    );
    if (result.undecoded > 0)
      console.error(`Left out ${result.undecoded} undecoded messages; --format jsonl has them.`);
    for (const note of endingNote(recording)) console.error(note);
  } finally {
    releaseSignals();
    recording.close();
  }
}

function formatByEnding(output: string | undefined): FormatName {
  const ending = extname(output ?? "")
    .slice(1)
    .toLowerCase();
  const format = ending === "" ? "csv" : FORMAT_NAMES.find((name) => name === ending);
  if (format) return format;
  throw new Error(`no format ends in .${ending}; add --format with one of ${FORMAT_NAMES.join(", ")}`);
}
