//! A folder whose visible files, and nothing else, may be served.

use std::path::{Component, Path, PathBuf};

use anyhow::Context;

pub struct Folder {
    root: PathBuf,
}

impl Folder {
    pub fn new(path: &Path) -> anyhow::Result<Self> {
        Ok(Self { root: path.canonicalize().with_context(|| format!("cannot open {}", path.display()))? })
    }

    pub fn path(&self) -> &Path {
        &self.root
    }

    /// The regular file at a decoded, relative address. Both the address and where its links lead must be visible.
    pub fn resolve(&self, address: &str) -> Option<PathBuf> {
        if address.contains('\\') || !is_visible(Path::new(address)) {
            return None;
        }
        let file = self.root.join(address).canonicalize().ok()?;
        (is_visible(file.strip_prefix(&self.root).ok()?) && file.is_file()).then_some(file)
    }
}

/// Whether a path goes only downward, and through no name that starts with a dot.
fn is_visible(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(name) if !name.as_encoded_bytes().starts_with(b".")))
}
