//! Where the files of a tileset lie.

use tinsmith_geo::TileKey;

/// The path of the file that clients open. Publish it last.
pub const ROOT_PATH: &str = "tileset.json";

/// A file for the caller to write.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OutputFile {
    /// Relative to the tileset's folder, with forward slashes.
    pub path: String,
    /// Not gzipped.
    pub bytes: Vec<u8>,
}

/// The path of a tile's content: `z/x/y.b3dm`, with rows counted from the south.
pub fn content_path(key: TileKey) -> String {
    format!("{key}.b3dm")
}

/// The tile whose [`content_path`] this is.
pub fn content_key(path: &str) -> Option<TileKey> {
    let mut parts = path.strip_suffix(".b3dm")?.split('/');
    let key = TileKey::new(parts.next()?.parse().ok()?, parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    (key.z <= TileKey::MAX_LEVEL && content_path(key) == path).then_some(key)
}

/// The path of the external tileset that starts at a tile.
pub(crate) fn subtree_path(key: TileKey) -> String {
    format!("{key}.json")
}

/// The path that `uri` means in the file at `base`, unless it leaves the tileset's folder.
pub(crate) fn resolve(base: &str, uri: &str) -> Option<String> {
    let uri = uri.split(['?', '#']).next()?;
    if uri.is_empty() || uri.starts_with('/') || uri.contains([':', '\\']) {
        return None;
    }
    let mut parts: Vec<_> = base.split('/').collect();
    parts.pop();
    for part in uri.split('/') {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            name => parts.push(name),
        }
    }
    Some(parts.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_name_their_tiles() {
        assert_eq!(content_key("12/8290/3231.b3dm"), Some(TileKey::new(12, 8290, 3231)));
        for other in ["12/8290/3231.json", "1/2.b3dm", "1/2/0/4.b3dm", "99/0/0.b3dm", "01/0/0.b3dm"] {
            assert_eq!(content_key(other), None, "{other}");
        }
    }

    #[test]
    fn uris_stay_inside_the_folder() {
        assert_eq!(resolve("4/1/2.json", "../../5/2/4.b3dm?v=1").as_deref(), Some("5/2/4.b3dm"));
        assert_eq!(resolve("tileset.json", "./a/b.json").as_deref(), Some("a/b.json"));
        for outside in ["../a.b3dm", "a/../../b.b3dm", "/a.b3dm", "file:a.b3dm", "..\\a.b3dm", ""] {
            assert_eq!(resolve("tileset.json", outside), None, "{outside}");
        }
    }
}
