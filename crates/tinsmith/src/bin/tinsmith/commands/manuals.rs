//! `tinsmith manuals`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;
use crate::console::Console;

/// Write the man pages, and completions for bash, zsh and fish
#[derive(clap::Args)]
pub struct Args {
    /// The folder to write them in
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(Args { folder }: Args, console: &Console) -> anyhow::Result<ExitCode> {
    let write = || {
        std::fs::create_dir_all(&folder)?;
        for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
            clap_complete::generate_to(shell, &mut Cli::command(), "tinsmith", &folder)?;
        }
        clap_mangen::generate_to(Cli::command(), &folder)
    };
    let name = folder.display().to_string();
    write().with_context(|| format!("{name}: cannot be written to; check the path and its permissions"))?;
    console.result(&serde_json::json!({ "path": name }), |_| format!("Wrote man pages and completions to {name}."))?;
    Ok(ExitCode::SUCCESS)
}
