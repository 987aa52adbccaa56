//! `tinsmith build` and `tinsmith merge`.

use std::fmt::Write;
use std::process::ExitCode;

use clap::Args;
use indicatif::{DecimalBytes, HumanCount};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use tinsmith_pipeline::{BuildingsReport, Config, Error, Observer, Report, RunOptions, Shard};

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
    /// Make every tile again, even in a folder with someone else's tileset or after most sources have vanished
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

fn summary(report: &Report) -> String {
    let mut text = format!(
        "{:>5} {:>10} {:>14} {:>11} {:>11} {:>16}\n",
        "level", "tiles", "triangles", "bytes", "bound (m)", "largest error (m)"
    );
    let mut row = |name: &str, [tiles, triangles, bytes]: [u64; 3], errors: String| {
        let [tiles, triangles] = [tiles, triangles].map(|count| HumanCount(count).to_string());
        let _ = writeln!(text, "{name:>5} {tiles:>10} {triangles:>14} {:>11}{errors}", DecimalBytes(bytes).to_string());
    };
    let mut totals = [0; 3];
    for level in report.levels.iter().filter(|level| level.tiles > 0) {
        let counts = [level.tiles, level.triangles, level.bytes];
        totals = [0, 1, 2].map(|column| totals[column] + counts[column]);
        row(&level.level.to_string(), counts, format!(" {:>11.3} {:>17.3}", level.bound, level.largest_error));
    }
    row("all", totals, String::new());
    let (tiles, folder) = (report.tiles, report.output.display());
    let [written, kept, removed] = [tiles.written, tiles.kept, tiles.removed].map(HumanCount);
    let _ = writeln!(
        text,
        "\n{folder}: {written} tiles written, {kept} kept, {removed} removed, in {:.2} s.",
        report.timings.total
    );
    text.extend(report.notes.iter().map(|note| format!("{note}\n")));
    if let Some(buildings) = &report.buildings {
        text += &buildings_summary(buildings);
        let _ = writeln!(text, "To see both: tinsmith serve {:?} --buildings {:?}", report.output, buildings.output);
    }
    if !report.published {
        text += "This shard is done. When all are, `tinsmith merge` publishes the tileset.\n";
    } else if report.gzip {
        text += "The tiles are gzipped: serve them with `Content-Encoding: gzip`, or the globe stays blank.\n\
                 `tinsmith serve` does. For a host that cannot, build with `--gzip false`.\n";
    }
    text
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
