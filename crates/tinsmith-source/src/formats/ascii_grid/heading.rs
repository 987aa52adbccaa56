//! The keys at the top of an ESRI or a GRASS ASCII grid.

use std::collections::HashMap;

use tinsmith_gdal::internal::error::Cause;

use super::words::{for_each_word, number};

const ESRI_KEYS: [&str; 13] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "xdim",
    "ydim",
    "nodata_value",
    "nodata",
];
/// GRASS ends each with a colon.
const GRASS_KEYS: [&str; 12] =
    ["north", "south", "east", "west", "rows", "cols", "null", "type", "multiplier", "proj", "zone", "resol"];
/// These come before `resol:`.
const GRASS_DIRECTIONS: [&str; 2] = ["e-w", "n-s"];
/// Each key once, with its value, takes fewer words than this.
const MOST_WORDS: usize = 64;
/// Degrees by which a whole globe's cells may be rounded, and still be taken to go exactly once round it.
const ROUNDED_CELL: f64 = 1e-9;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Heading {
    pub size: [usize; 2],
    /// The file's own names for its counts of columns and rows.
    pub size_keys: [&'static str; 2],
    pub affine: Option<[f64; 6]>,
    /// The word that marks a void, which need not be a number.
    pub void_word: Option<String>,
    pub multiplier: Option<f64>,
    /// How many words come before the first value.
    pub word_count: usize,
}

/// The value of each key, by its name in lower case.
struct Keys(HashMap<String, String>);

impl Heading {
    /// From a file's first bytes. `None` if they do not give a count of columns and of rows.
    pub fn parse(head: &[u8]) -> Option<Result<Self, Cause>> {
        let (keys, word_count) = Keys::at_start_of(head);
        let has_both = |names: &[&str; 2]| names.iter().all(|&name| keys.0.contains_key(name));
        let size_keys = [["ncols", "nrows"], ["cols", "rows"]].into_iter().find(has_both)?;
        Some(Self::from_keys(&keys, size_keys, word_count))
    }

    fn from_keys(keys: &Keys, size_keys: [&'static str; 2], word_count: usize) -> Result<Self, Cause> {
        let size = [keys.count(size_keys[0])?, keys.count(size_keys[1])?];
        let sides = size.map(|side| side as f64);
        let affine = if size_keys[0] == "ncols" { keys.esri_affine(sides)? } else { keys.grass_affine(sides)? };
        let is_usable = |own: [f64; 6]| own[1] > 0.0 && own[5] < 0.0 && own.iter().all(|term| term.is_finite());
        if !affine.is_none_or(is_usable) {
            return Err("its header gives its cells no positive size".into());
        }
        let void_word = ["nodata_value", "nodata", "null"].into_iter().find_map(|key| keys.0.get(key).cloned());
        Ok(Self { size, size_keys, affine, void_word, multiplier: keys.number("multiplier")?, word_count })
    }
}

impl Keys {
    /// The keys before the first word that is none, and how many words they take.
    fn at_start_of(head: &[u8]) -> (Self, usize) {
        let mut words = Vec::new();
        let _ = for_each_word(head, |word, _| {
            words.push(String::from_utf8_lossy(word).into_owned());
            if words.len() < MOST_WORDS { Ok(()) } else { Err("no more are needed".into()) }
        });
        let (mut keys, mut used) = (HashMap::new(), 0);
        while let Some(word) = words.get(used) {
            let (key, attached) = word.split_once(':').unwrap_or((word, ""));
            let key = key.to_lowercase();
            let is_key = if word.contains(':') { &GRASS_KEYS[..] } else { &ESRI_KEYS }.contains(&key.as_str());
            match (is_key, attached, words.get(used + 1)) {
                (true, "", Some(value)) => (_, used) = (keys.insert(key, value.clone()), used + 2),
                (true, value, _) => (_, used) = (keys.insert(key, value.to_owned()), used + 1),
                _ if GRASS_DIRECTIONS.contains(&key.as_str()) => used += 1,
                _ => break,
            }
        }
        (Self(keys), used)
    }

    fn number(&self, key: &str) -> Result<Option<f64>, Cause> {
        let parse = |word: &String| {
            let parsed = number(word.as_bytes()).or_else(|| sexagesimal(word)).filter(|own| own.is_finite());
            parsed.ok_or_else(|| Cause::from(format!("its `{key}` is {word:?}, which is no number")))
        };
        self.0.get(key).map(parse).transpose()
    }

    fn count(&self, key: &str) -> Result<usize, Cause> {
        let is_count = |own: &f64| own.fract() == 0.0 && (1.0..=f64::from(i32::MAX)).contains(own);
        let out_of_range =
            || format!("declares a size that is out of range: `{key}` must be from 1 to 2,147,483,647").into();
        self.number(key)?.filter(is_count).map(|count| count as usize).ok_or_else(out_of_range)
    }

    fn esri_affine(&self, [columns, rows]: [f64; 2]) -> Result<Option<[f64; 6]>, Cause> {
        // The lower edge along an axis, and the size of a cell.
        let along = |axis: char| {
            let own_size = self.number(&format!("d{axis}"))?.or(self.number(&format!("{axis}dim"))?);
            let Some(cell) = self.number("cellsize")?.or(own_size) else { return Ok::<_, Cause>(None) };
            let from_centre = self.number(&format!("{axis}llcenter"))?.map(|centre| centre - cell / 2.0);
            Ok(self.number(&format!("{axis}llcorner"))?.or(from_centre).map(|edge| (edge, cell)))
        };
        let Some(((west, mut width), (south, mut height))) = along('x')?.zip(along('y')?) else { return Ok(None) };
        if west == -180.0 && width == height && (width - 360.0 / columns).abs() < ROUNDED_CELL {
            (width, height) = (360.0 / columns, 360.0 / columns);
        }
        Ok(Some([west, width, 0.0, south + rows * height, 0.0, -height]))
    }

    fn grass_affine(&self, [columns, rows]: [f64; 2]) -> Result<Option<[f64; 6]>, Cause> {
        let edges = [self.number("west")?, self.number("south")?, self.number("east")?, self.number("north")?];
        let [Some(west), Some(south), Some(east), Some(north)] = edges else { return Ok(None) };
        // A region across the antimeridian ends in a western longitude.
        let east = if east <= west && self.0["east"].ends_with(['W', 'w']) { east + 360.0 } else { east };
        Ok(Some([west, (east - west) / columns, 0.0, north, 0.0, (south - north) / rows]))
    }
}

/// Degrees from GRASS's `45:30:15.5N`, in which the seconds and the minutes may be left out.
fn sexagesimal(word: &str) -> Option<f64> {
    let sign = if word.ends_with(['S', 's', 'W', 'w']) { -1.0 } else { 1.0 };
    let parts = word.strip_suffix(['N', 'n', 'S', 's', 'E', 'e', 'W', 'w'])?.split(':');
    let degrees: Option<f64> =
        parts.zip([1.0, 60.0, 3600.0]).map(|(part, per)| Some(part.parse::<f64>().ok()? / per)).sum();
    degrees.map(|degrees| sign * degrees)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_dialect_gives_the_same_place() {
        for text in [
            "ncols 4\nnrows 2\nxllcorner -10.5\nyllcorner 47\ncellsize 0.25\n1",
            "\u{feff}NROWS 2 NCOLS 4.0\r\nXLLCENTER -10,375\r\nYLLCORNER 4.7D1\r\nDX 0.25\r\nDY .25\r\n1",
            "north: 47.5\nsouth: 47\neast:-9.5\nwest: -10.5\nrows: 2\ncols: 4\n1",
            "proj: 3\nnorth: 47:30N\nsouth: 47N\neast: 9:30:00W\nwest: 10:30W\ncols: 4\nrows: 2\ne-w resol: 0:15\n1",
        ] {
            let heading = Heading::parse(text.as_bytes()).unwrap().unwrap();
            assert_eq!((heading.size, heading.affine), ([4, 2], Some([-10.5, 0.25, 0.0, 47.5, 0.0, -0.25])), "{text}");
            assert_eq!(heading.word_count, text.split_whitespace().count() - 1);
        }
    }
}
