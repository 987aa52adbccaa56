//! A list of names: a text file with one on each line, or a list in the pipeline file.

use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::vfs;
use tinsmith_gdal::internal::names;

use super::documents;
use super::entry::{Catalogue, Entry, Kind, Label, MOST_ENTRIES, too_many_entries};
use super::references::{Holder, Spelling};
use crate::discover::is_raster_name;

/// What a source's path starts with if it is a list.
pub(super) const MARK: &str = "@";
/// Enough for some comments and the first name.
const HEAD_BYTES: u64 = 4096;

pub(super) fn of_names(base: &Path, written: &[PathBuf]) -> Result<Catalogue> {
    let entry = |written: &PathBuf| {
        let name = names::resolve(base, written);
        refuse_nested(names::bytes(written), &name, written)?;
        Ok(Entry { name, outline: None, label: Label::None, is_from_server: false })
    };
    Ok(Catalogue::new(Kind::List, Path::new(""), written.iter().map(entry).collect::<Result<_>>()?))
}

pub(super) fn read(list: &Path) -> Result<Catalogue> {
    let text = documents::read(list)?;
    if text.contains(&0) {
        let remedy = "A list has one name on each line. Leave out the @ to read a raster or a tile index.";
        return Err(SourceError::new(list, "is not text, so it is no list of names", remedy));
    }
    if text.trim_ascii_start().starts_with(b"<") {
        let remedy = "A download may have saved a sign-in or error page in its place; fetch it again.";
        return Err(SourceError::new(list, "is HTML or XML, not a list of names", remedy));
    }
    let (holder, mut entries) = (Holder::new(list, Spelling::Paths), Vec::new());
    for (number, written) in names_in(&text) {
        let label = Label::Line(number);
        let name = holder.resolve(written, || label.within(list))?;
        refuse_nested(written, &name, &label.within(list))?;
        entries.push(Entry { name, outline: None, label, is_from_server: holder.is_on_server });
        if entries.len() > MOST_ENTRIES {
            return Err(too_many_entries(list));
        }
    }
    Ok(Catalogue::new(Kind::List, list, entries))
}

/// Each name, with the number of its line. It may stand in quotes, as Windows copies a path.
fn names_in(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = (1..).zip(text.split(move |&byte| byte == line_end).map(<[u8]>::trim_ascii));
    lines.filter(|(_, line)| !line.is_empty() && !line.starts_with(b"#")).map(|(number, line)| {
        (number, line.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(line))
    })
}

/// `written` is how a list has the `name`.
fn refuse_nested(written: &[u8], name: &Path, place: &Path) -> Result<()> {
    if written.starts_with(MARK.as_bytes()) && !name.exists() {
        return Err(SourceError::new(place, "names a list inside a list", "Make each list a source of its own."));
    }
    Ok(())
}

/// Whether a file that is no raster may be a list that was named without its mark.
pub(crate) fn starts_like_list(name: &Path) -> bool {
    let head = name.is_file().then(|| vfs::read(name, HEAD_BYTES).ok()).flatten().unwrap_or_default();
    names_in(&head).next().is_some_and(|(_, first)| !first.contains(&0) && is_raster_name(names::from_bytes(first)))
}
