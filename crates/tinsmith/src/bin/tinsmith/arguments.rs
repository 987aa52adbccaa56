//! Reading the command line, with two courtesies that its grammar cannot express.

use std::ffi::OsString;
use std::path::Path;

use clap::Parser;
use clap::error::ErrorKind;

use crate::commands::Cli;

/// The flags of ctb-tile and of mago-3d-terrainer, each with what takes its place. docs/migrating.md has the same.
const PEER_FLAGS: [(&[&str], &str); 14] = [
    (&["--output-dir"], "use -o"),
    (&["-i", "--input"], "name the rasters as plain arguments"),
    (&["-s", "--start-zoom", "-max", "--maxDepth"], "use --max-zoom, though by default the depth follows the data"),
    (&["-e", "--end-zoom", "-min", "--minDepth"], "leave it out, since clients need every level from 0"),
    (&["-f", "--output-format"], "meshes are the default, and --format chooses another kind of tiles"),
    (&["-C", "--cesium-friendly", "-l", "--layer"], "leave it out, since both roots and layer.json are always written"),
    (
        &["-N", "--vertex-normals", "-cn", "--calculateNormals"],
        "normals are the default, and --normals false leaves them out",
    ),
    (&["-p"], "use --profile"),
    (&["-c", "--thread-count"], "use --threads"),
    (
        &["-g", "--mesh-qfactor", "-is", "--intensity", "--strength"],
        "use --error-scale or --max-error, where smaller is finer",
    ),
    (&["-R", "--resume"], "every build goes on from the last, and --force makes all tiles again"),
    (&["-m", "--warp-memory", "--rasterMaxSize", "--mosaicSize"], "use --memory"),
    (
        &["-r", "--resampling-method", "-z", "--error-threshold", "-t", "-it", "--interpolationType"],
        "leave it out, since the source is meshed as it is, with no resampling",
    ),
    (&["--log"], "messages go to stderr, so use 2>FILE"),
];

/// Exits with a message if the arguments are wrong.
pub fn parse() -> Cli {
    let arguments = with_switches_closed(std::env::args_os().collect());
    Cli::try_parse_from(&arguments).unwrap_or_else(|error| {
        let is_for_building = !arguments
            .iter()
            .skip(1)
            .any(|word| ["verify", "inspect", "serve", "sample", "cic"].iter().any(|name| word == name));
        let may_be_a_peer_s = matches!(error.kind(), ErrorKind::UnknownArgument | ErrorKind::InvalidSubcommand);
        let advice: String = arguments.iter().filter_map(|word| advice_on(word.to_str()?)).collect();
        if is_for_building && may_be_a_peer_s && !advice.is_empty() {
            let message = format!("these are flags of another tiler. With `tinsmith build`:\n{advice}");
            clap::Error::raw(ErrorKind::UnknownArgument, message).exit();
        }
        error.exit()
    })
}

fn advice_on(word: &str) -> Option<String> {
    let flag = word.split('=').next()?;
    PEER_FLAGS.iter().find(|(flags, _)| flags.contains(&flag)).map(|(_, advice)| format!("  {flag}: {advice}\n"))
}

/// Gives its value to each switch that a source follows, as in `--prune dem.tif`. The source would be taken for one.
fn with_switches_closed(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let switches: Vec<_> = tinsmith_pipeline::key_flags()
        .filter_map(|flag| Some((format!("--{}", flag.long), flag.bare_value?)))
        .collect();
    let is_source = |word: &OsString| {
        let is_value = ["true", "false"].iter().any(|value| word.eq_ignore_ascii_case(value));
        !is_value && (word.to_string_lossy().contains(['.', '/', '*', ':']) || Path::new(word).exists())
    };
    let flags_end = arguments.iter().position(|word| word == "--").unwrap_or(arguments.len());
    for index in 1..flags_end {
        let switch = switches.iter().find(|(flag, _)| arguments[index - 1] == **flag);
        if let Some((flag, value)) = switch.filter(|_| is_source(&arguments[index])) {
            arguments[index - 1] = format!("{flag}={value}").into();
        }
    }
    arguments
}
