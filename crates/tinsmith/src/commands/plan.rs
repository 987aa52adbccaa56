//! `tinsmith plan`.

use std::fmt::Write;
use std::process::ExitCode;

use indicatif::{DecimalBytes, HumanCount};
use tinsmith_pipeline::{BaseForecast, BuildingsForecast, DatumShiftForecast, Forecast, SourceForecast};

use crate::console::Console;
use crate::settings::Settings;

/// Longer lists are cut short in the text, and are whole under `--json`.
const MOST_LISTED: usize = 50;

pub fn run(settings: Settings, console: &Console) -> anyhow::Result<ExitCode> {
    let forecast = tinsmith_pipeline::forecast(&settings.config()?)?;
    forecast.warnings.iter().for_each(|warning| console.warn(warning));
    console.result(&forecast, describe)?;
    Ok(ExitCode::SUCCESS)
}

fn listing<T>(items: &[T], line: impl Fn(&T) -> String) -> String {
    let more =
        items.len().checked_sub(MOST_LISTED + 1).map(|more| format!("  and {} more, which --json lists\n", more + 1));
    items.iter().take(MOST_LISTED).map(line).chain(more).collect()
}

/// `target` is the surface that the tileset's heights are above.
fn describe_source(source: &SourceForecast, target: &str) -> String {
    let SourceForecast { path, size: [columns, rows], crs, bounds, resolution: [east, north], max_zoom, .. } = source;
    let unit = match source.metres_per_unit {
        1.0 => "m".to_owned(),
        0.3048 => "ft".to_owned(),
        metres if (metres - 1200.0 / 3937.0).abs() < 1e-9 => "us-ft".to_owned(),
        metres => format!("{metres} m"),
    };
    let datum = source
        .vertical_datum
        .as_ref()
        .map_or("none applied".to_owned(), |datum| format!("{datum}, converted to {target}"));
    let nodata = if source.nodata.is_empty() { "none declared".to_owned() } else { source.nodata.join(", ") };
    let heights = source.heights.map_or("none".to_owned(), |[low, high]| format!("{low:.1} to {high:.1} m"));
    let direction = if source.positive == "down" { ", as depths" } else { "" };
    let shifts: String = source.datum_shifts.iter().map(describe_shift).collect();
    format!(
        "{path}\n  CRS         {crs}\n{shifts}  bounds      {bounds:.5?}\n  resolution  {east:.2} x {north:.2} m, {columns} x {rows} posts, \
         to level {max_zoom}\n  heights     {heights}\n  unit        {unit}{direction}\n  datum       {datum}\n  nodata      {nodata}\n"
    )
}

fn describe_shift(shift: &DatumShiftForecast) -> String {
    let accuracy = shift.accuracy.map_or("of unknown accuracy".to_owned(), |metres| format!("accurate to {metres} m"));
    let area = if shift.in_area { "" } else { " in its own area, which this source is outside" };
    format!("  shift       {}, {accuracy}{area}\n", shift.name)
}

fn describe(forecast: &Forecast) -> String {
    let target = if forecast.above_sea_level { "sea level" } else { "the ellipsoid" };
    let mut text = listing(&forecast.sources, |source| describe_source(source, target));
    if let Some(BaseForecast { path, is_parent, .. }) = &forecast.base {
        let role = if *is_parent { "the parent: only its tiles near the data are made" } else { "merged in" };
        let _ = writeln!(text, "{path}\n  base        {role}\n  bound       against its surface, not its own data");
    }
    text += "\nlevel        tiles   bound (m)\n";
    for level in &forecast.levels {
        let _ = writeln!(text, "{:>5} {:>12} {:>11.3}", level.level, HumanCount(level.tiles).to_string(), level.bound);
    }
    let _ = writeln!(
        text,
        "\nUp to {} tiles, roughly {}.",
        HumanCount(forecast.tiles),
        DecimalBytes(forecast.estimated_bytes)
    );
    if forecast.rework.reasons.is_empty() {
        text += "The tileset is up to date: a build would redo nothing.\n";
    } else {
        let _ = writeln!(text, "A build would make about {} tiles, because:", HumanCount(forecast.rework.tiles));
        text += &listing(&forecast.rework.reasons, |reason| format!("  {reason}\n"));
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
