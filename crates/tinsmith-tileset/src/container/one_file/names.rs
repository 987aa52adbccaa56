//! Between the names that files have in a folder and the numbers that tiles have in one file.

use tinsmith_geo::TileKey;

/// The manifest of quantized-mesh, and the ending of its tiles.
pub(super) const MESH_MANIFEST: &str = "layer.json";
pub(super) const MESH_ENDING: &str = "terrain";
/// Of the tiles that can be written.
pub(super) const ENDINGS: [&str; 3] = [MESH_ENDING, "webp", "png"];

/// How one file's tiles are named.
#[derive(Clone, Copy)]
pub(super) struct Naming {
    pub ending: &'static str,
    /// Whether names count rows from the other pole than the file does.
    pub flips_rows: bool,
}

impl Naming {
    /// From the numbers in a name to the file's own, or back.
    pub fn convert(self, key: TileKey) -> TileKey {
        if self.flips_rows { key.flipped() } else { key }
    }

    /// The file's own numbers for a name.
    pub fn key_of(self, name: &str) -> Option<TileKey> {
        parse_tile(name).filter(|&(_, ending)| ending == self.ending).map(|(numbers, _)| self.convert(numbers))
    }
}

/// `None` off the widest grid, the geodetic one, which has twice as many columns as rows.
pub(super) fn tile_on_grid(z: i64, x: i64, y: i64) -> Option<TileKey> {
    let z = u8::try_from(z).ok().filter(|&z| z <= TileKey::MAX_LEVEL)?;
    ((0..2 << z).contains(&x) && (0..1 << z).contains(&y)).then(|| TileKey::new(z, x as u32, y as u32))
}

/// With no sign and no leading zero, so that a tile has one name.
fn plain_number(text: &str) -> Option<u32> {
    let is_plain = text == "0" || text.starts_with(|first| ('1'..='9').contains(&first));
    text.parse().ok().filter(|_| is_plain)
}

/// The numbers and the ending in `z/x/y.ending`.
pub(super) fn parse_tile(name: &str) -> Option<(TileKey, &str)> {
    let (numbers, ending) = name.split_once('.')?;
    let mut parts = numbers.splitn(3, '/').map(|part| plain_number(part).map(i64::from));
    Some((tile_on_grid(parts.next()??, parts.next()??, parts.next()??)?, ending))
}

/// What would be a folder.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Branch {
    Top,
    Level(u8),
    Column(u8, u32),
}

impl Branch {
    pub fn parse(folder: &str) -> Option<Self> {
        let level = |text| u8::try_from(plain_number(text)?).ok().filter(|&z| z <= TileKey::MAX_LEVEL);
        match folder.split_once('/') {
            None if folder.is_empty() => Some(Self::Top),
            None => level(folder).map(Self::Level),
            Some((z, x)) => Some(Self::Column(level(z)?, plain_number(x)?)),
        }
    }
}
