//! What a build tells its user: how close, how large, how long, and how to see the result.

use std::fmt::Write;
use std::path::Path;

use indicatif::{DecimalBytes, HumanCount};
use tinsmith_bucket::internal::is_in_bucket;
use tinsmith_pipeline::{BuildingsReport, LevelReport, Report, SourceCounts, TileCounts};
use tinsmith_tileset::Container;

use crate::units::{metres, seconds};

pub fn in_words(report: &Report, has_table: bool) -> String {
    let levels = if has_table { format!("\n{}", table(&report.levels)) } else { String::new() };
    let (output, time) = (report.output.display(), seconds(report.timings.total));
    let [tiles, bytes] =
        report.levels.iter().fold([0; 2], |[tiles, bytes], level| [tiles + level.tiles, bytes + level.bytes]);
    let size = format!("{} tiles, {}", HumanCount(tiles), DecimalBytes(bytes));
    if is_unchanged(report) {
        return format!("{output} is up to date: {size}, checked in {time} at {}.\n{levels}", report.finished_at);
    }
    let mut text = format!("{output}: {size}, built in {time}.\n");
    text.extend(accuracy(report));
    text += &next_step(report);
    text += &changes(report);
    text.extend(report.buildings.as_ref().map(buildings_summary));
    let advice: String = report.notes.iter().map(|note| format!("{note}\n")).chain(hosting(report)).collect();
    text + if advice.is_empty() { "" } else { "\n" } + &advice + &levels
}

fn is_unchanged(report: &Report) -> bool {
    let is_untouched = |tiles: TileCounts| tiles.written + tiles.removed == 0;
    report.published
        && is_untouched(report.tiles)
        && report.buildings.iter().all(|buildings| is_untouched(buildings.tiles))
        && report.sources.added + report.sources.removed == 0
}

/// How closely the deepest level follows the source.
fn accuracy(report: &Report) -> Option<String> {
    let LevelReport { level, bound, largest_error, steps, .. } = report.levels.iter().rfind(|level| level.tiles > 0)?;
    let misses = match report.missed_tiles {
        0 => String::new(),
        count => format!(" {} tiles could not be held to their bound.", HumanCount(count)),
    };
    let [error, bound] = [f64::from(*largest_error), *bound].map(metres);
    let subject = if steps.is_some() { "Each pixel of its" } else { "Its" };
    Some(format!(
        "{subject} deepest level, {level}, is within {error} of the source. The bound there is {bound}.{misses}\n"
    ))
}

fn next_step(report: &Report) -> String {
    let terrain = shell_word(&report.output);
    match &report.buildings {
        _ if !report.published => {
            "This shard is done. When all are, `tinsmith merge` publishes the tileset.\n".to_owned()
        }
        Some(buildings) => {
            format!("To see both: tinsmith serve {terrain} --buildings {}\n", shell_word(&buildings.output))
        }
        None => format!("To see it: tinsmith serve {terrain}\n"),
    }
}

fn changes(report: &Report) -> String {
    let (TileCounts { written, kept, removed, .. }, SourceCounts { count, added, removed: gone, .. }) =
        (report.tiles, report.sources);
    let [written, kept, removed] = [written, kept, removed].map(HumanCount);
    let [count, added, gone] = [count, added, gone].map(|number| HumanCount(number as u64));
    format!(
        "\nTiles: {written} written, {kept} kept, {removed} removed. Sources: {count}, with {added} added and {gone} removed. \
         Finished at {}.\n",
        report.finished_at
    )
}

/// What a host or a client must be told.
fn hosting(report: &Report) -> Option<String> {
    const GZIP: &str = "The tiles are gzipped: serve them with `Content-Encoding: gzip`, or the globe stays blank.\n\
                        `tinsmith serve` does. For a host that cannot, build with `--gzip false`.\n";
    const PMTILES: &str = "\nThe pmtiles protocol takes a missing tile for an empty one, which hides the shading beside a finer \
                           source.\nThe manual's page on hosting has five lines that mend this.\n";
    match (report.published, report.gzip) {
        (false, _) => None,
        (true, true) if is_in_bucket(&report.output) => None,
        (true, true) => Some(GZIP.to_owned()),
        _ => {
            Some(source_block(report)? + if Container::of(&report.output) == Container::Pmtiles { PMTILES } else { "" })
        }
    }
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
