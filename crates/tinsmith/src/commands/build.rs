//! `tinsmith build` and `tinsmith merge`.

use std::fmt::Write;
use std::path::Path;
use std::process::ExitCode;

use clap::Args;
use indicatif::{DecimalBytes, HumanCount};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use tinsmith_pipeline::{BuildingsReport, Config, Error, LevelReport, Observer, Report, RunOptions, Shard};
use tinsmith_tileset::Container;

use crate::console::Console;
use crate::progress::Progress;
use crate::settings::Settings;

#[derive(Args)]
pub struct BuildArgs {
    #[command(flatten)]
    run: RunArgs,
    /// Build only this part, with I from 0; `tinsmith merge` then publishes
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
}

#[derive(Args)]
pub struct RunArgs {
    /// Make every tile again, even in a folder with someone else's tileset or after sources or the parent have vanished
    #[arg(long)]
    force: bool,
    /// Hash every tile, and make again those that differ from what was written
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    settings: Settings,
}

pub fn build(args: BuildArgs, console: &Console) -> anyhow::Result<ExitCode> {
    run_and_report(&args.run, console, |config, options, observer| match args.shard {
        Some(shard) => tinsmith_pipeline::build_shard(config, shard, options, observer),
        None => tinsmith_pipeline::build(config, options, observer),
    })
}

pub fn merge(args: RunArgs, console: &Console) -> anyhow::Result<ExitCode> {
    run_and_report(&args, console, tinsmith_pipeline::merge)
}

fn run_and_report(
    args: &RunArgs,
    console: &Console,
    run: impl Fn(&Config, &RunOptions, &dyn Observer) -> Result<Report, Error>,
) -> anyhow::Result<ExitCode> {
    let config = args.settings.config()?;
    let mut options = RunOptions::default();
    (options.force, options.check) = (args.force, args.check);
    for signal in [SIGINT, SIGTERM] {
        // A second signal ends the process at once, which the tileset also survives.
        signal_hook::flag::register_conditional_shutdown(signal, 1, options.stop.clone())?;
        signal_hook::flag::register(signal, options.stop.clone())?;
    }
    // Caught, a limit on file size fails the write with a message instead of killing the process.
    signal_hook::flag::register(SIGXFSZ, Default::default())?;
    let report = run(&config, &options, &Progress::new(console))?;
    console.result(&report, summary)?;
    Ok(ExitCode::SUCCESS)
}

/// Meshes have a column of triangles, and images one of steps.
fn table(levels: &[LevelReport]) -> String {
    let has_steps = levels.iter().any(|level| level.steps.is_some());
    let mut text = String::new();
    let mut row = |name: &str, [tiles, detail, bytes]: [String; 3], errors: String| {
        let _ = writeln!(text, "{name:>5} {tiles:>10} {detail:>14} {bytes:>11}{errors}");
    };
    let headings = ["tiles", if has_steps { "step (m)" } else { "triangles" }, "bytes"];
    row("level", headings.map(str::to_owned), format!(" {:>11} {:>16}", "bound (m)", "largest error (m)"));
    let cells = |[tiles, triangles, bytes]: [u64; 3], steps: Option<[f64; 2]>| {
        let detail =
            if has_steps { steps.map(steps_in_words).unwrap_or_default() } else { HumanCount(triangles).to_string() };
        [HumanCount(tiles).to_string(), detail, DecimalBytes(bytes).to_string()]
    };
    let mut totals = [0; 3];
    for level in levels.iter().filter(|level| level.tiles > 0) {
        let counts = [level.tiles, level.triangles, level.bytes];
        totals = [0, 1, 2].map(|column| totals[column] + counts[column]);
        let errors = format!(" {:>11.3} {:>17.3}", level.bound, level.largest_error);
        row(&level.level.to_string(), cells(counts, level.steps), errors);
    }
    row("all", cells(totals, None), String::new());
    text
}

/// Such as "1/8 to 2".
fn steps_in_words(steps: [f64; 2]) -> String {
    let in_words = |step: f64| match 1.0 / step {
        parts if parts > 1.0 && parts.fract() == 0.0 && (parts as u32).is_power_of_two() => format!("1/{parts}"),
        _ => step.to_string(),
    };
    let [finest, coarsest] = steps.map(in_words);
    if finest == coarsest { finest } else { format!("{finest} to {coarsest}") }
}

fn summary(report: &Report) -> String {
    let mut text = table(&report.levels);
    let (tiles, folder) = (report.tiles, report.output.display());
    let [written, kept, removed] = [tiles.written, tiles.kept, tiles.removed].map(HumanCount);
    let _ = writeln!(
        text,
        "\n{folder}: {written} tiles written, {kept} kept, {removed} removed, in {:.2} s.",
        report.timings.total
    );
    let [count, added, removed] =
        [report.sources.count, report.sources.added, report.sources.removed].map(|count| HumanCount(count as u64));
    let _ = writeln!(
        text,
        "Sources: {count}, with {added} added and {removed} removed. Finished at {}.",
        report.finished_at
    );
    text.extend(report.notes.iter().map(|note| format!("{note}\n")));
    if let Some(buildings) = &report.buildings {
        text += &buildings_summary(buildings);
        let [terrain, buildings] = [&report.output, &buildings.output].map(|path| shell_word(path));
        let _ = writeln!(text, "To see both: tinsmith serve {terrain} --buildings {buildings}");
    }
    if !report.published {
        text += "This shard is done. When all are, `tinsmith merge` publishes the tileset.\n";
    } else if report.gzip {
        text += "The tiles are gzipped: serve them with `Content-Encoding: gzip`, or the globe stays blank.\n\
                 `tinsmith serve` does. For a host that cannot, build with `--gzip false`.\n";
    } else if let Some(source) = source_block(report) {
        text += &source;
        if Container::of(&report.output) == Container::Pmtiles {
            text += "\nThe pmtiles protocol takes a missing tile for an empty one, which hides the shading beside a finer \
                     source.\nThe manual's page on hosting has five lines that mend this.\n";
        }
    }
    text
}

/// A path as one word of a command that is to be pasted into a shell.
fn shell_word(path: &Path) -> String {
    // A name that starts with a dash would be taken for a flag.
    let start = if path.as_os_str().as_encoded_bytes().starts_with(b"-") { "./" } else { "" };
    // Only a zero byte cannot be quoted, and no path has one.
    shlex::try_quote(&format!("{start}{}", path.display())).map(String::from).unwrap_or_default()
}

/// The lines to paste into a MapLibre style.
fn source_block(report: &Report) -> Option<String> {
    let keys = report.style_source.as_ref()?.as_object()?.iter();
    let lines: Vec<_> = keys.map(|(key, value)| format!("      \"{key}\": {value}")).collect();
    Some(format!(
        "For a MapLibre style, with your host's address in place of that of `tinsmith serve`:\n\n  \"sources\": {{\n    \
         \"terrain\": {{\n{}\n    }}\n  }},\n  \"terrain\": {{ \"source\": \"terrain\" }}\n",
        lines.join(",\n")
    ))
}

fn buildings_summary(report: &BuildingsReport) -> String {
    let (counts, tiles) = (report.footprints, report.tiles);
    let [built, written, kept, removed] = [report.built, tiles.written, tiles.kept, tiles.removed].map(HumanCount);
    let rarer = [
        (counts.missing_heights, "empty heights"),
        (counts.outside_data, "outside the elevation data"),
        (counts.without_ground, "beyond the grid and left out"),
    ];
    let always = [
        (counts.read, "Footprints read"),
        (counts.mended, "mended"),
        (counts.invalid, "invalid and left out"),
        (counts.unreadable_heights, "unreadable heights"),
    ];
    let shown = always.into_iter().chain(rarer.into_iter().filter(|(count, _)| *count > 0));
    format!(
        "{}: {built} buildings in {}; {written} tiles written, {kept} kept, {removed} removed.\n{}.\n",
        report.output.display(),
        DecimalBytes(report.bytes),
        shown.map(|(count, what)| format!("{what}: {}", HumanCount(count))).collect::<Vec<_>>().join(", ")
    )
}
