//! Finding a key by what was typed, or else saying what was probably meant.

use super::key::{Key, Section};
use super::keys::{SECTIONS, SOURCE};
use super::value::{Reading, folded};

/// A key of another section is suggested only if it is within this many typing slips.
const MOST_SLIPS: usize = 2;

pub(super) fn all() -> impl Iterator<Item = (&'static Section, &'static Key)> + Clone {
    SECTIONS.iter().flat_map(|section| section.keys.iter().map(move |key| (section, key)))
}

/// As it is written in a file.
pub(super) fn heading(section: &Section) -> String {
    if section.name == SOURCE { format!("[[{SOURCE}]]") } else { format!("[{}]", section.name) }
}

/// Whether a file may give only one of two keys of a section.
pub(super) fn are_rivals(section: &Section, a: &Key, b: &Key) -> bool {
    section.is_one_of || a.name.trim_end_matches("_html") == b.name.trim_end_matches("_html")
}

pub(super) fn nearest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> &'a str {
    let likeness = |candidate: &str| strsim::jaro_winkler(&folded(word), &folded(candidate));
    candidates.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default()
}

/// `section` is empty for a key that is under no heading.
pub(super) fn find(section: &str, name: &str) -> Reading<&'static Key> {
    let named = || all().filter(|(_, key)| folded(key.name) == folded(name));
    if let Some((_, key)) = named().find(|(home, _)| home.name == section) {
        return Ok(key);
    }
    let homes: Vec<_> = named().map(|(home, _)| heading(home)).collect();
    if !homes.is_empty() {
        return Err(format!("`{name}` is not known here; move it under {}", homes.join(" or ")));
    }
    let in_section = all().filter(|(home, _)| home.name == section || section.is_empty()).map(|(_, key)| key.name);
    let anywhere = nearest(name, all().map(|(_, key)| key.name));
    let is_elsewhere =
        strsim::damerau_levenshtein(name, anywhere) <= MOST_SLIPS && !in_section.clone().any(|own| own == anywhere);
    Err(match all().find(|(_, key)| is_elsewhere && key.name == anywhere) {
        Some((home, _)) => format!("unknown key `{name}`; did you mean `{anywhere}`, under {}?", heading(home)),
        None => format!("unknown key `{name}`; did you mean `{}`?", nearest(name, in_section)),
    })
}
