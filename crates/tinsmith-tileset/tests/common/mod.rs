//! Small tilesets, and ways to write and read all of one.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use tinsmith_tileset::{Reader, writer};

pub type Files = BTreeMap<String, Vec<u8>>;

pub const MANIFEST: &[u8] = br#"{"tiles": ["{z}/{x}/{y}.png?v=1"], "encoding": "terrarium", "generator": "tinsmith"}"#;

/// Publishes the files, over any that are there.
pub fn build(path: &Path, files: &Files) {
    let tiles = writer(path, "test");
    for (name, bytes) in files {
        if name.contains('/') { tiles.replace(name, bytes) } else { tiles.publish(name, bytes) }.unwrap();
    }
    tiles.finish(false).unwrap();
}

/// Every tile of a level, with bytes from its column and row, and the manifest.
pub fn level(z: u8, bytes: impl Fn(u32, u32) -> Vec<u8>) -> Files {
    let keys = (0..1 << z).flat_map(|x| (0..1 << z).map(move |y| (x, y)));
    let tiles = keys.map(|(x, y)| (format!("{z}/{x}/{y}.png"), bytes(x, y)));
    tiles.chain([("tiles.json".into(), MANIFEST.into())]).collect()
}

/// All that listing finds.
pub fn read_all(files: &dyn Reader) -> io::Result<Files> {
    let (mut all, mut folders) = (Files::new(), vec![String::new()]);
    while let Some(folder) = folders.pop() {
        let mut names = Vec::new();
        files.list(folder.trim_end_matches('/'), &mut |name| names.push(format!("{folder}{name}")))?;
        for name in names.into_iter().filter(|name| !name.starts_with('.')) {
            if name.contains('.') {
                all.insert(name.clone(), files.read(&name)?);
            } else {
                folders.push(name + "/");
            }
        }
    }
    Ok(all)
}
