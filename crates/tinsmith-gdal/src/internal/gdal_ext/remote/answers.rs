//! What servers have said of each file. The first answer stands, so a file's ETag is older than any of its bytes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use super::request::{self, Answer};
use super::{failures, sidecars, url};
use crate::internal::lock;
use crate::internal::secrets;

static ANSWERS: Mutex<BTreeMap<String, Answer>> = Mutex::new(BTreeMap::new());
/// The names with a query that we were given, by what comes before the query.
static NAMED: Mutex<BTreeMap<String, BTreeSet<String>>> = Mutex::new(BTreeMap::new());
/// The servers of all the names that we were given.
static NAMED_SERVERS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// Returns whether there was anything to forget.
pub(super) fn forget() -> bool {
    !std::mem::take(&mut *lock(&ANSWERS)).is_empty()
}

/// Tells a name that we were given from those that GDAL makes of it.
pub(super) fn note_named(remote: &str) {
    lock(&NAMED_SERVERS).insert(url::server(remote));
    if let Some(file) = url::before_query(remote) {
        secrets::note_query(&remote[file.len() + 1..]);
        lock(&NAMED).entry(file.to_owned()).or_default().insert(remote.to_owned());
    }
}

/// GDAL makes a sidecar's name by changing the end of the query. A server would answer with the raster itself.
fn is_sidecar_in_query(remote: &str) -> bool {
    let is_whole = |named: &String| named.strip_prefix(remote).is_some_and(|rest| rest.is_empty() || ends_file(rest));
    url::before_query(remote).and_then(|file| Some(!lock(&NAMED).get(file)?.iter().any(is_whole))).unwrap_or(false)
}

/// Whether the rest of a name can follow a file's: a member of an archive, or a subdataset.
fn ends_file(rest: &str) -> bool {
    rest.starts_with(['/', '}', '"', ':'])
}

/// `None` if the server failed.
pub(super) fn look_up(remote: &str) -> Option<Answer> {
    let is_other_host = url::host_runs_into_file(remote) && !lock(&NAMED_SERVERS).contains(&url::server(remote));
    if is_other_host || is_sidecar_in_query(remote) || sidecars::is_ruled_out(remote) {
        return Some(Answer::Missing);
    }
    if let Some(known) = lock(&ANSWERS).get(remote) {
        return Some(known.clone());
    }
    let answer = request::ask(remote)?;
    if let Answer::Refused(reason) = &answer {
        failures::note_refusal(remote, reason);
    }
    Some(lock(&ANSWERS).entry(remote.to_owned()).or_insert(answer).clone())
}

/// Has the first answer for a file bring its first page too, unless there is an answer already.
pub(super) fn look_up_with_first_page(remote: &str) {
    if !lock(&ANSWERS).contains_key(remote)
        && let Some(answer) = request::ask_with_first_page(remote)
    {
        lock(&ANSWERS).entry(remote.to_owned()).or_insert(answer);
    }
}

/// The names that start so and have been asked for.
pub(super) fn asked_under(start: &str) -> Vec<String> {
    let answers = lock(&ANSWERS);
    answers
        .range(start.to_owned()..)
        .map(|(name, _)| name)
        .take_while(|name| name.starts_with(start))
        .cloned()
        .collect()
}

/// The file that a name lies in and the answer for it, if that has been asked.
pub(super) fn of_file_in(remote: &str) -> Option<(String, Answer)> {
    let answers = lock(&ANSWERS);
    let inner_ends = remote.char_indices().map(|(end, _)| end).filter(|&end| ends_file(&remote[end..]));
    let mut files = inner_ends.chain([remote.len()]).rev().map(|end| &remote[..end]);
    files.find_map(|file| Some((file.to_owned(), answers.get(file)?.clone())))
}

/// Why the server refused a file whose name starts so, if it refused any.
pub(super) fn refusal_under(start: &str) -> Option<String> {
    let answers = lock(&ANSWERS);
    let mut under = answers.range(start.to_owned()..).take_while(|(name, _)| name.starts_with(start));
    under.find_map(|(_, answer)| if let Answer::Refused(reason) = answer { Some(reason.clone()) } else { None })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sidecar_s_name_that_spoils_the_host_or_the_query_is_not_asked_for() {
        note_named("/vsicurl?url=http%3A%2F%2F127.0.0.1:9%2Fdem.tif%3Fsig%3Da");
        for spoilt in ["127.0.0.1:1", "127.0.0.1:9%2Fdem.tif%3Fsig%3Da.aux.xml"] {
            assert!(matches!(look_up(&format!("/vsicurl?url=http%3A%2F%2F{spoilt}")), Some(Answer::Missing)));
        }
    }
}
