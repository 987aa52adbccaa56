//! The elevation models of Japan's Geospatial Information Authority (GSI), in its own GML. GDAL has no driver for it.

use std::path::Path;

use encoding_rs::SHIFT_JIS;
use roxmltree::Node;
use tinsmith_gdal::internal::error::{Cause, Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{OpenFiles, vfs};
use tinsmith_gdal::internal::names;

use super::header::{Declared, Header, Pixels, Precision, Storage};
use super::xml;
use crate::fingerprint::Fingerprint;
use crate::pixels::Block;

/// The `DEM` element starts within this many bytes.
const HEAD_BYTES: u64 = 8192;
/// Twenty times the largest sheet that GSI publishes, which has 1125 x 750 posts.
const MOST_POSTS: usize = 1 << 24;
/// 32 bytes for each of those posts.
const MOST_BYTES: u64 = 1 << 29;
/// For no data, and for water that was not measured.
const NODATA: f64 = -9999.0;

/// Each datum's name in a file, and the CRS with its heights above Tokyo Bay. JGD2024 changed only the heights.
const SYSTEMS: [(&str, &str); 3] =
    [("jgd2000.bl", "EPSG:4612+6694"), ("jgd2011.bl", "EPSG:6668+6695"), ("jgd2024.bl", "EPSG:6668+6695")];

pub(crate) fn is_gsi(name: &Path) -> bool {
    let has_markers = |head: Vec<u8>| {
        let head = String::from_utf8_lossy(&head);
        head.contains("fgd.gsi.go.jp") && ["<DEM ", "<DEM>", ":DEM ", ":DEM>"].iter().any(|tag| head.contains(tag))
    };
    names::has_extension(&names::unpacked(name), &["xml", "gml"])
        && !names::bytes(name).ends_with(b".aux.xml")
        && vfs::read(name, HEAD_BYTES).is_ok_and(has_markers)
}

struct Sheet {
    crs: Option<String>,
    affine: [f64; 6],
    size: [usize; 2],
    /// How many posts, row by row from the north-west, come before the first that is listed.
    skipped: usize,
    /// Only these are held, so that memory follows the file's length and not the size that it declares.
    listed: Vec<f64>,
}

impl Sheet {
    fn value(&self, index: usize) -> f64 {
        index.checked_sub(self.skipped).and_then(|index| self.listed.get(index)).copied().unwrap_or(NODATA)
    }
}

struct Gsi {
    size: [usize; 2],
}

pub(super) fn header(name: &Path) -> Result<Header> {
    let Sheet { crs, affine, size, .. } = read(name)?;
    let declared = Declared { crs, nodata: vec![NODATA], ..Declared::default() };
    Ok(Header {
        declared,
        precision: Precision::Exact,
        files: vec![name.to_owned().into()],
        ..Header::new(size, Some(affine), Gsi { size })
    })
}

impl Storage for Gsi {
    fn read(&self, name: &Path, _: &OpenFiles, block: Block) -> Result<Pixels> {
        let sheet = Some(read(name)?).filter(|sheet| sheet.size == self.size);
        let sheet = sheet.ok_or_else(|| SourceError::damaged(name, "its size has changed"))?;
        let mut values = Vec::with_capacity(block.len());
        for row in block.first[1]..block.first[1] + block.size[1] {
            let start = row * self.size[0] + block.first[0];
            values.extend((start..start + block.size[0]).map(|index| sheet.value(index)));
        }
        Ok(values.into())
    }

    fn interpretation(&self) -> String {
        // The size follows from the file's content.
        let Self { size: _ } = self;
        Fingerprint::default().word("storage", "gsi").finish()
    }
}

fn read(name: &Path) -> Result<Sheet> {
    parse(&vfs::read(name, MOST_BYTES)?).map_err(|cause| SourceError::damaged(name, cause))
}

fn parse(bytes: &[u8]) -> Result<Sheet, Cause> {
    // Files are often converted without their declaration, so the bytes decide. Only ASCII matters in either.
    let text = std::str::from_utf8(bytes).map_or_else(|_| SHIFT_JIS.decode(bytes).0, Into::into);
    let document = xml::parse(&text)?;
    let all = |tag: &'static str| document.descendants().filter(move |node| node.tag_name().name() == tag);
    let element = |tag: &'static str| all(tag).next().ok_or(format!("it has no {tag}"));
    let corner = |tag| pair::<f64>(element(tag)?).filter(|pair| (pair[0] + pair[1]).is_finite()).ok_or(invalid(tag));
    let index = |tag| pair::<u32>(element(tag)?).map(|pair| pair.map(|part| part as usize)).ok_or(invalid(tag));
    if all("DEM").count() > 1 {
        return Err("it holds more than one DEM".into());
    }
    if all("sequenceRule").any(|rule| rule.attribute("order").is_some_and(|order| order != "+x-y")) {
        return Err("its posts are not in the order +x-y".into());
    }
    let ([south, west], [north, east]) = (corner("lowerCorner")?, corner("upperCorner")?);
    let (low, high) = (index("low")?, index("high")?);
    let size = [0, 1].map(|axis| (high[axis] + 1).saturating_sub(low[axis]));
    let count = size[0].saturating_mul(size[1]);
    if !(1..=MOST_POSTS).contains(&count) || north <= south || east <= west {
        return Err(invalid("Envelope or GridEnvelope"));
    }
    // The list starts at the first post that has data, and may end after the last.
    let start = if all("startPoint").next().is_some() { index("startPoint")? } else { low };
    let skipped = Block { first: low, size }.index_of(start).ok_or(invalid("startPoint"))?;
    let mut listed = Vec::new();
    for tuple in element("tupleList")?.text().unwrap_or_default().split_ascii_whitespace() {
        let height = tuple.rsplit_once(',').and_then(|(_kind, height)| height.parse::<f64>().ok());
        listed.push(height.ok_or_else(|| format!("{tuple:?} is not a kind of ground and a height"))?);
    }
    if skipped + listed.len() > count {
        return Err(format!("it lists {} posts, but its grid has {count}", skipped + listed.len()).into());
    }
    let system = element("Envelope")?.attribute("srsName").unwrap_or_default().to_lowercase();
    let crs = SYSTEMS.iter().find(|known| system.ends_with(known.0)).map(|known| known.1.to_owned());
    let affine = [west, (east - west) / size[0] as f64, 0.0, north, 0.0, (south - north) / size[1] as f64];
    Ok(Sheet { crs, affine, size, skipped, listed })
}

fn invalid(tag: &str) -> Cause {
    format!("its {tag} is not valid").into()
}

fn pair<T: std::str::FromStr>(node: Node) -> Option<[T; 2]> {
    let mut numbers = node.text()?.split_ascii_whitespace().map(|word| word.parse().ok());
    Some([numbers.next()??, numbers.next()??])
}
