//! `tinsmith plan`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::process::ExitCode;

use indicatif::{DecimalBytes, HumanCount};
use tinsmith_geo::Bounds;
use tinsmith_pipeline::{BaseForecast, BuildingsForecast, DatumShiftForecast, Forecast, SourceForecast};

use crate::console::Console;
use crate::settings::Settings;
use crate::units::{metres, seconds};

/// Longer lists are cut short in the text, and are whole under `--json`.
const MOST_LISTED: usize = 10;
/// So many sheets that are read alike are described as one.
const FEWEST_SUMMED_UP: usize = 3;

#[derive(clap::Args)]
pub struct Args {
    /// Describe each sheet by itself, and add a table of the levels
    #[arg(long, short)]
    verbose: bool,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<ExitCode> {
    let forecast = tinsmith::plan(&args.settings.config()?)?;
    let outputs: Vec<_> = [&forecast].into_iter().chain(&forecast.further_outputs).collect();
    let mut told = BTreeSet::new();
    let warnings = outputs.iter().flat_map(|output| &output.warnings).filter(|&warning| told.insert(warning));
    warnings.for_each(|warning| console.warn(warning));
    console.result(&forecast, |_| describe(&outputs, args.verbose))?;
    Ok(ExitCode::SUCCESS)
}

fn listing<T>(items: &[T], line: impl Fn(&T) -> String) -> String {
    let more =
        items.len().checked_sub(MOST_LISTED + 1).map(|more| format!("  and {} more, which --json lists\n", more + 1));
    items.iter().take(MOST_LISTED).map(line).chain(more).collect()
}

/// The sources in their order, with those that are read alike together.
fn like_sheets(sources: &[SourceForecast]) -> Vec<Vec<&SourceForecast>> {
    fn reading(sheet: &SourceForecast) -> impl Ord {
        let SourceForecast { crs, max_zoom, metres_per_unit, positive, vertical_datum, nodata, datum_shifts, .. } =
            sheet;
        let shifts: Vec<_> = datum_shifts.iter().map(describe_shift).collect();
        (crs, max_zoom, metres_per_unit.to_bits(), positive, vertical_datum, nodata, shifts)
    }
    let mut sheet_counts = BTreeMap::<_, usize>::new();
    sources.iter().for_each(|sheet| *sheet_counts.entry(&sheet.path).or_default() += 1);
    let mut by_reading = BTreeMap::<_, Vec<usize>>::new();
    for (index, sheet) in sources.iter().enumerate() {
        // A file that gives many sheets, as a surface does, is described by itself.
        let file = Some(&sheet.path).filter(|path| sheet_counts[path] > 1);
        by_reading.entry((reading(sheet), file)).or_default().push(index);
    }
    let (mut groups, too_few): (Vec<_>, Vec<_>) = by_reading
        .into_values()
        .partition(|group| group.len() >= FEWEST_SUMMED_UP || sheet_counts[&sources[group[0]].path] > 1);
    groups.extend(too_few.into_iter().flatten().map(|index| vec![index]));
    groups.sort_unstable_by_key(|group| group[0]);
    groups.iter().map(|group| group.iter().map(|&index| &sources[index]).collect()).collect()
}

/// Describes one sheet, or several that are read alike. `target` is the surface that the tileset's heights are above.
fn describe_sheets(sheets: &[&SourceForecast], target: &str) -> String {
    let (source, others) = (sheets[0], sheets.len() - 1);
    let SourceForecast { size: [columns, rows], crs, resolution: [east, north], max_zoom, .. } = source;
    let posts: u64 = sheets.iter().map(|sheet| sheet.size[0] as u64 * sheet.size[1] as u64).sum();
    let (path, size) = match others {
        0 => (source.path.clone(), format!("{columns} x {rows} posts")),
        _ if sheets[others].path == source.path => (source.path.clone(), format!("{} posts in all", HumanCount(posts))),
        _ => (
            format!("{} and {} sheets like it", source.path, HumanCount(others as u64)),
            format!("{} posts in all", HumanCount(posts)),
        ),
    };
    let boxes =
        sheets.iter().map(|sheet| sheet.bounds).map(|[west, south, east, north]| Bounds::new(west, south, east, north));
    let bounds = boxes
        .reduce(|all, one| all.union(&one))
        .map_or(source.bounds, |all| [all.west, all.south, all.east, all.north]);
    let ranges = sheets.iter().filter_map(|sheet| sheet.heights);
    let range = ranges.reduce(|[low, high], [least, most]| [low.min(least), high.max(most)]);
    let unit = match source.metres_per_unit {
        1.0 => "m".to_owned(),
        0.3048 => "ft".to_owned(),
        length if (length - 1200.0 / 3937.0).abs() < 1e-9 => "us-ft".to_owned(),
        length => format!("{length} m"),
    };
    let datum = source
        .vertical_datum
        .as_ref()
        .map_or("none applied".to_owned(), |datum| format!("{datum}, converted to {target}"));
    let nodata = if source.nodata.is_empty() { "none declared".to_owned() } else { source.nodata.join(", ") };
    let no_range = if sheets.iter().any(|sheet| sheet.heights_read) { "none" } else { "not read" };
    let heights = range.map_or(no_range.to_owned(), |[low, high]| format!("{low:.1} to {high:.1} m"));
    let direction = if source.positive == "down" { ", as depths" } else { "" };
    let shifts: String = source.datum_shifts.iter().map(describe_shift).collect();
    format!(
        "{path}\n  CRS         {crs}\n{shifts}  bounds      {bounds:.5?}\n  resolution  {east:.2} x {north:.2} m, {size}, \
         to level {max_zoom}\n  heights     {heights}\n  unit        {unit}{direction}\n  datum       {datum}\n  nodata      {nodata}\n"
    )
}

fn describe_shift(shift: &DatumShiftForecast) -> String {
    let accuracy = shift.accuracy.map_or("of unknown accuracy".to_owned(), |metres| format!("accurate to {metres} m"));
    let area = if shift.in_area { "" } else { " in its own area, which this source is outside" };
    format!("  shift       {}, {accuracy}{area}\n", shift.name)
}

/// The sources are described once, as the first output reads them.
fn describe(outputs: &[&Forecast], is_verbose: bool) -> String {
    let mut text = describe_sources(outputs[0], is_verbose);
    for forecast in outputs {
        let heading = forecast.output.as_ref().filter(|_| outputs.len() > 1).map(|path| format!("\nOutput {path}"));
        text.extend(heading.into_iter().chain([describe_output(forecast, is_verbose)]));
    }
    text
}

fn describe_sources(forecast: &Forecast, is_verbose: bool) -> String {
    let target = if forecast.above_sea_level { "sea level" } else { "the ellipsoid" };
    let mut text = match is_verbose {
        true => forecast.sources.iter().map(|source| describe_sheets(&[source], target)).collect(),
        false => listing(&like_sheets(&forecast.sources), |sheets| describe_sheets(sheets, target)),
    };
    if forecast.unopened_sheets > 0 {
        let count = HumanCount(forecast.unopened_sheets);
        let _ =
            writeln!(text, "{count} more sheets were not opened. They are taken to be like these, at their outlines.");
    }
    if let Some(BaseForecast { path, is_parent, .. }) = &forecast.base {
        let role = if *is_parent { "the parent: only its tiles near the data are made" } else { "merged in" };
        let _ = writeln!(text, "{path}\n  base        {role}\n  bound       against its surface, not its own data");
    }
    text
}

fn describe_output(forecast: &Forecast, is_verbose: bool) -> String {
    let mut text = String::new();
    if is_verbose {
        text += "\nlevel        tiles   bound (m)\n";
        for level in &forecast.levels {
            let _ =
                writeln!(text, "{:>5} {:>12} {:>11.3}", level.level, HumanCount(level.tiles).to_string(), level.bound);
        }
    }
    let [bytes, on_disk] = [forecast.estimated_bytes, forecast.estimated_disk_bytes].map(DecimalBytes);
    let _ = write!(text, "\nUp to {} tiles, of roughly {bytes} in all.", HumanCount(forecast.tiles));
    // A folder in a bucket takes no room on this machine.
    let _ = if on_disk.0 > 0 { writeln!(text, " The build needs about {on_disk} of disk.") } else { writeln!(text) };
    if let Some(deepest) = forecast.levels.last() {
        let _ = writeln!(text, "The bound of the deepest level, {}, is {}.", deepest.level, metres(deepest.bound));
    }
    if forecast.rework.reasons.is_empty() {
        text += "The tileset is up to date: a build would redo nothing.\n";
    } else {
        let _ = writeln!(
            text,
            "A build would redo up to {} tiles in roughly {}, because:",
            HumanCount(forecast.rework.tiles),
            seconds(forecast.estimated_seconds)
        );
        text += &listing(&forecast.rework.reasons, |reason| format!("  {reason}\n"));
        if forecast.estimated_download_bytes > 0 {
            let _ =
                writeln!(text, "It would download up to about {}.", DecimalBytes(forecast.estimated_download_bytes));
        }
    }
    if forecast.estimated_requests > 0 {
        let requests = HumanCount(forecast.estimated_requests);
        let _ = writeln!(text, "It would send up to about {requests} requests to the bucket.");
    }
    if !forecast.read_every_run.is_empty() {
        text += "\nEvery build must read these to tell whether they have changed:\n";
        text += &listing(&forecast.read_every_run, |input| format!("  {}: {}\n", input.path, input.reason));
    }
    text.extend(forecast.buildings.as_ref().map(describe_buildings));
    text
}

fn describe_buildings(buildings: &BuildingsForecast) -> String {
    let BuildingsForecast { path, output, height_field, default_height, reasons, .. } = buildings;
    let field = height_field.as_ref().map_or(String::new(), |field| format!("the field {field:?}, else "));
    let output = output.as_deref().unwrap_or("not set");
    let standing = match &reasons[..] {
        [] => "The buildings are up to date.".to_owned(),
        reasons => {
            format!("A build would read the footprints and make the tiles that need it: {}.", reasons.join("; "))
        }
    };
    format!("\nBuildings from {path}\n  heights     {field}{default_height} m\n  output      {output}\n{standing}\n")
}
