//! Writes an output whole or not at all, and never over someone else's file.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

pub struct Output {
    path: PathBuf,
}

impl Output {
    /// Fails if a file is there, unless it is empty or `is_ours` knows its first bytes.
    ///
    /// Decoding `model.cic` to `model.obj` would otherwise replace the original with a lossy copy.
    pub fn claim(path: &Path, is_ours: impl FnOnce(&[u8]) -> bool) -> anyhow::Result<Self> {
        let name = path.display();
        if path.is_dir() {
            bail!("{name} is a folder; give -o the name of a file");
        }
        if !path.is_file() {
            return Ok(Self { path: path.into() });
        }
        let mut start = Vec::new();
        File::open(path)
            .and_then(|file| file.take(64).read_to_end(&mut start))
            .with_context(|| format!("cannot read {name}"))?;
        if !start.is_empty() && !is_ours(&start) {
            bail!("{name} exists, and this command did not write it; remove it or choose another name");
        }
        // Renaming onto a link would replace the link and leave its file stale.
        Ok(Self { path: if path.is_symlink() { path.canonicalize()? } else { path.into() } })
    }

    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
        self.try_write(fill).with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn try_write(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        let fill_file = |file: &File| {
            let mut out = BufWriter::new(file);
            fill(&mut out).and_then(|()| out.flush())
        };
        // A pipe or a device must be written to, not replaced.
        if self.path.exists() && !self.path.is_file() {
            return fill_file(&File::options().write(true).open(&self.path)?);
        }
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        // `create_new` gives the usual permissions, where a plain temporary file would be private.
        let partial = tempfile::Builder::new().prefix(".cic-").make_in(folder, |path| File::create_new(path))?;
        fill_file(partial.as_file())?;
        partial.as_file().sync_all()?;
        partial.persist(&self.path)?;
        Ok(())
    }
}
