//! `tinsmith init`.

use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::anyhow;
use clap::Args;

use crate::console::Console;

#[derive(Args)]
pub struct InitArgs {
    /// The file to write, or a folder to write pipeline.toml in
    #[arg(default_value = "pipeline.toml")]
    path: PathBuf,
}

pub fn run(args: InitArgs, console: &Console) -> anyhow::Result<ExitCode> {
    let path = if args.path.is_dir() { args.path.join("pipeline.toml") } else { args.path };
    let name = path.display().to_string();
    let written =
        std::fs::File::create_new(&path).and_then(|mut file| file.write_all(tinsmith_pipeline::STARTER.as_bytes()));
    written.map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => {
            anyhow!("{name}: is already there, and is left as it is. Remove it, or name another file.")
        }
        _ => anyhow!("{name}: cannot be written: {cause}. Check the folder and its permissions."),
    })?;
    let advice = format!("Wrote {name}. Point `path` under [[source]] at your rasters, then run `tinsmith build`.");
    console.result(&serde_json::json!({ "path": name }), |_| advice)?;
    Ok(ExitCode::SUCCESS)
}
