//! A catalogue of any kind, once it has been read.

use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::error::SourceError;
use tinsmith_gdal::internal::names;
use tinsmith_geo::Bounds;

use crate::pixels::ROUNDING_DEGREES;

/// A catalogue may name this many sheets. One of the whole Earth in squares of 10 km has 1.5 million on land.
pub(super) const MOST_ENTRIES: usize = 2_000_000;
/// The share of its outline's width and height by which a sheet may reach beyond that. Agencies give the nominal
/// square, and add a few pixels of overlap to the file.
const OUTLINE_SLACK: f64 = 0.05;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    List,
    Index,
    /// Its entries are in the order of their dates, the newest first.
    Stac,
}

pub(crate) struct Catalogue {
    pub kind: Kind,
    /// The file or URL that it starts from. It is empty for a list in the pipeline file.
    pub name: PathBuf,
    pub entries: Vec<Entry>,
    /// As HTML.
    pub credits: Vec<String>,
    pub warnings: Vec<String>,
}

pub(crate) struct Entry {
    /// A raster, or anything else that `path` may be.
    pub name: PathBuf,
    /// Where the catalogue says that it lies.
    pub outline: Option<Bounds>,
    pub label: Label,
    /// Whether a document on a server names it. It may then not lead to a file on this machine.
    pub is_from_server: bool,
}

/// How a user finds an entry in its catalogue.
pub(crate) enum Label {
    /// It is in the pipeline file, and its name is enough.
    None,
    Line(usize),
    Feature(u64),
    Item(Box<str>),
}

impl Label {
    /// The name of a catalogue followed by the entry's place in it, for a message.
    pub fn within(&self, catalogue: &Path) -> PathBuf {
        let place = match self {
            Self::None => String::new(),
            Self::Line(number) => format!(", line {number}"),
            Self::Feature(id) => format!(", feature {id}"),
            Self::Item(id) => format!(", item {id:?}"),
        };
        names::affixed("", catalogue, &place)
    }
}

/// The box that a sheet is expected to lie in.
pub(super) fn with_slack(outline: &Bounds) -> Bounds {
    outline.padded(OUTLINE_SLACK * outline.width(), OUTLINE_SLACK * outline.height())
}

impl Entry {
    /// The degrees of longitude and of latitude by which its sheet, which lies in `found`, reaches further beyond its
    /// outline than is usual. `None` if it does not.
    pub fn overshoot(&self, found: &Bounds) -> Option<[f64; 2]> {
        let expected = with_slack(&self.outline?);
        let both = expected.union(found);
        let beyond = [both.width() - expected.width(), both.height() - expected.height()];
        // Joining two boxes may round their sides.
        beyond.iter().any(|&degrees| degrees > ROUNDING_DEGREES).then(|| beyond.map(|degrees| degrees.max(0.0)))
    }
}

impl Catalogue {
    pub fn new(kind: Kind, name: &Path, entries: Vec<Entry>) -> Self {
        Self { kind, name: name.to_owned(), entries, credits: Vec::new(), warnings: Vec::new() }
    }

    /// An error of one entry's sheet, which also says where the catalogue names that.
    pub fn blame(&self, entry: &Entry, error: SourceError) -> SourceError {
        match entry.label {
            Label::None => error,
            _ => error.behind(&entry.label.within(&self.name)),
        }
    }
}

pub(super) fn too_many_entries(catalogue: &Path) -> SourceError {
    let cause = format!("names more than {MOST_ENTRIES} sheets");
    SourceError::new(catalogue, cause, "Name a part of it, or tile it as several tilesets.")
}
