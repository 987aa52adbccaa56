//! `tinsmith cic`: meshes to and from Cube Index Code files.

mod decode;
mod encode;
mod output;

use std::process::ExitCode;

use crate::console::Console;

/// Store a mesh as a compact, progressive .cic file, or read one back
///
/// The format is for storage and transfer. No Cesium client reads it.
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    Encode(encode::Args),
    Decode(decode::Args),
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<ExitCode> {
    match args.action {
        Action::Encode(args) => encode::run(&args, console)?,
        Action::Decode(args) => decode::run(&args, console)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn depth_parser() -> clap::builder::RangedI64ValueParser<u8> {
    clap::value_parser!(u8).range(1..=i64::from(tinsmith_cic::MAX_DEPTH))
}
