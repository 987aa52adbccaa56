//! `tinsmith verify`: checks a tileset from any tiler.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use tinsmith::Config;
use tinsmith::internal::{Verification, joined_report};
use tinsmith_geo::{Body, Ellipsoid};
use tinsmith_raster::Encoding;
use tinsmith_tileset::Terrain;
use tinsmith_verify::{Accuracy, Contents, Finding, Kind, Level, Options, Report, Severity};

use crate::console::{Console, UsageError};
use crate::key_flags::{KeyFlags, PostKeys};
use crate::settings::is_pipeline_file;

/// Check a tileset from any tiler: manifest, meshes or images, culling volumes, seams and true error
#[derive(clap::Args)]
pub struct Args {
    /// The tileset's folder, file or address in a bucket, or a pipeline file, whose outputs are then held to its sources and bounds
    #[arg(value_name = "TILESET | PIPELINE.TOML")]
    tileset: PathBuf,
    /// Also check these buildings, and that none floats above this terrain [default: a pipeline file's]
    #[arg(long, value_name = "DIR")]
    buildings: Option<PathBuf>,
    /// Hold each level to this many times the error that Cesium assumes of it [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = positive)]
    error_scale: Option<f64>,
    /// Hold the deepest tile over each post to this many metres
    #[arg(long, value_name = "METRES", value_parser = positive)]
    max_error: Option<f64>,
    #[arg(long, value_parser = body, help = format!("{} [default: layer.json's body, else earth]", Body::names_in_words()))]
    body: Option<Ellipsoid>,
    /// terrarium or terrain-rgb, for images whose manifest does not say
    #[arg(long, value_name = "ENCODING", value_parser = encoding)]
    tile_encoding: Option<Encoding>,
    /// Describe this many cases of each kind of finding
    #[arg(long, value_name = "N", default_value_t = Options::default().examples)]
    examples: usize,
    /// Exit with 1 on warnings too
    #[arg(long)]
    strict: bool,
    /// Threads to use [default: all cores, and at least 16 for a bucket]
    #[arg(long, value_name = "N")]
    threads: Option<std::num::NonZeroUsize>,
    #[command(flatten)]
    truth: TruthArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "True error")]
struct TruthArgs {
    /// Measure against the posts of this raster, folder, glob or pipeline file; may be repeated
    #[arg(long, value_name = "FILE")]
    dem: Vec<PathBuf>,
    #[command(flatten)]
    flags: KeyFlags<PostKeys>,
}

impl TruthArgs {
    /// The sources to measure `subject` against, if any are named. `subject` may itself be a pipeline file.
    fn config(&self, subject: &Path, body: Option<Ellipsoid>) -> anyhow::Result<Option<Config>> {
        let mut config = match &self.dem[..] {
            [] if is_pipeline_file(subject) => Config::read(subject)?,
            [] => return Ok(None),
            [file] if is_pipeline_file(file) => Config::read(file)?,
            rasters => {
                let mut config = if is_pipeline_file(subject) { Config::read(subject)? } else { Config::default() };
                config.set_sources(rasters);
                let shape = body.or_else(|| Some(Terrain::open(subject, None).ok()?.grid().ellipsoid));
                if let Some(body) =
                    Body::ALL.iter().find(|&&body| body != Body::default() && Some(body.ellipsoid()) == shape)
                {
                    config.set("tiles.body", body.name())?;
                }
                config
            }
        };
        self.flags.apply(&mut config)?;
        Ok(Some(config))
    }

    /// Whether they come from a pipeline file.
    fn is_whole(&self, subject: &Path) -> bool {
        self.dem.first().map_or(is_pipeline_file(subject), |first| is_pipeline_file(first))
    }
}

/// The tilesets and the sources that the arguments name.
fn verifications(args: &Args) -> anyhow::Result<Vec<Verification>> {
    let is_whole = args.truth.is_whole(&args.tileset);
    Ok(match args.truth.config(&args.tileset, args.body)? {
        None => vec![Verification::new(&args.tileset)],
        Some(config) if !is_pipeline_file(&args.tileset) => {
            vec![Verification::new(&args.tileset).against(config, is_whole)?]
        }
        Some(config) if config.output().is_none() => {
            return Err(UsageError(format!("{}: has no `path` under [output]", args.tileset.display())).into());
        }
        Some(config) => {
            let outputs = config.each_output();
            if outputs.len() > 1 && (args.buildings.is_some() || args.tile_encoding.is_some()) {
                let flag = if args.buildings.is_some() { "--buildings" } else { "--tile-encoding" };
                let remedy = format!("name one tileset, and pass --dem {}", args.tileset.display());
                return Err(UsageError(format!("{flag} could mean any of the pipeline's outputs; {remedy}")).into());
            }
            outputs.into_iter().map(|output| Verification::of_output(output, is_whole)).collect::<Result<_, _>>()?
        }
    })
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<ExitCode> {
    let verifications = verifications(&args)?;
    let names: Vec<_> = verifications.iter().map(|each| each.tileset().display().to_string()).collect();
    let reports =
        verifications.into_iter().map(|each| check(each, &args, console)).collect::<anyhow::Result<Vec<_>>>()?;
    let with_name = |(name, report): (&String, &Report)| format!("{name}\n{}\n\n", describe(report));
    let text =
        if let [only] = &reports[..] { describe(only) } else { names.iter().zip(&reports).map(with_name).collect() };
    let misses_bound = reports.iter().flat_map(|report| &report.findings).any(|finding| finding.kind == Kind::Accuracy);
    let report = joined_report(reports);
    console.result(&report, |_| text)?;
    if misses_bound && !args.truth.is_whole(&args.tileset) {
        console.say("note: give verify the flags that the build had, such as --vertical-datum and --error-scale");
    }
    let failed = report.faults > 0 || (args.strict && report.warnings > 0);
    Ok(if failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

fn check(mut verification: Verification, args: &Args, console: &Console) -> anyhow::Result<Report> {
    verification.notes.iter().for_each(|note| console.say(format_args!("note: {note}")));
    if !verification.has_posts() && args.max_error.is_some() {
        return Err(UsageError("--max-error needs posts to measure; add --dem".into()).into());
    }
    let options = &mut verification.options;
    options.error_scale = args.error_scale.unwrap_or(options.error_scale);
    options.max_error = args.max_error.or(options.max_error);
    options.body = args.body;
    options.buildings = args.buildings.clone().or(options.buildings.take());
    (options.examples, options.encoding) = (args.examples, args.tile_encoding);
    Ok(verification.run(args.threads.map(usize::from))?)
}

pub(super) fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.is_finite() && *value > 0.0).ok_or("it must be a number above 0")
}

pub(super) fn body(name: &str) -> Result<Ellipsoid, String> {
    Body::named(name).map(Body::ellipsoid).ok_or_else(|| format!("it must be {}", Body::names_in_words()))
}

pub(super) fn encoding(name: &str) -> Result<Encoding, &'static str> {
    Encoding::named(name).ok_or("it must be terrarium or terrain-rgb")
}

fn describe(report: &Report) -> String {
    let has_meshes = report.images.is_none();
    let (measured, triangles) = if has_meshes { ("posts", "    triangles") } else { ("pixels", "") };
    let mut heading = format!("{:>5} {:>9} {:>12}{triangles}", "level", "tiles", "bytes");
    if report.levels.iter().any(|level| level.accuracy.is_some()) {
        heading += &format!(" {:>12} {:>10} {:>9} {:>9} {:>10}", measured, "bound m", "rms m", "max m", "beyond");
    }
    let mut lines = Vec::from_iter((!report.levels.is_empty()).then_some(heading));
    lines.extend(report.levels.iter().map(|level| describe_level(level, has_meshes)));
    lines.extend(report.tiles_3d.iter().map(|contents| describe_contents("3D Tiles", contents)));
    lines.extend(report.buildings.iter().map(|contents| describe_contents("buildings", contents)));
    lines.extend(report.findings.iter().map(describe_finding));
    let Report { tiles, seams, faults, warnings, .. } = report;
    lines.push(format!("\ntiles: {tiles}, seams: {seams}, faults: {faults}, warnings: {warnings}"));
    lines.join("\n")
}

fn describe_contents(name: &str, contents: &Contents) -> String {
    let Contents { tilesets, files, bytes, triangles, features, seating, .. } = contents;
    let seating = seating.as_ref().and_then(|seating| {
        let (floating, corners, highest) = (seating.floating, seating.corners, seating.highest_base?);
        Some(format!("\n{floating} of {corners} wall ends float; the highest base is {highest:.3} m above the ground"))
    });
    let totals =
        format!("{tilesets} tilesets, {files} b3dm, {bytes} bytes, {triangles} triangles, {features} features");
    format!("\n{name}: {totals}{}", seating.unwrap_or_default())
}

fn describe_level(level: &Level, has_meshes: bool) -> String {
    let errors = level.accuracy.as_ref().map(|found| {
        let (Accuracy { posts, bound, rms, max, beyond, .. }, digits) = (found, if has_meshes { 2 } else { 3 });
        format!(" {posts:>12} {bound:>10.digits$} {rms:>9.digits$} {max:>9.digits$} {beyond:>10}")
    });
    let Level { level, tiles, bytes, triangles, .. } = level;
    let triangles = if has_meshes { format!(" {triangles:>12}") } else { String::new() };
    format!("{level:>5} {tiles:>9} {bytes:>12}{triangles}{}", errors.unwrap_or_default())
}

fn describe_finding(finding: &Finding) -> String {
    let severity = if finding.severity == Severity::Fault { "FAULT" } else { "warning" };
    let mut text = format!("\n{severity} {} ({}): {}", finding.kind.name(), finding.count, finding.effect);
    for example in &finding.examples {
        let place = example.tile.map_or("tileset".into(), |key| key.to_string());
        text += &format!("\n  {place}: {}", example.detail);
    }
    match finding.count - finding.examples.len() as u64 {
        0 => text,
        _ if finding.examples.is_empty() => text,
        more => format!("{text}\n  and {more} more"),
    }
}
