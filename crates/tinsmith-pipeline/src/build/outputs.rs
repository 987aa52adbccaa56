//! Building several outputs in turn, so that one's failure leaves the others sound.

use std::path::Path;

use crate::error::{Error, ErrorKind, Result};
use crate::report::{Observer, Report};
use crate::settings::Settings;

/// Returns the first output's report with the others' in it, or an error that tells what became of each.
pub(super) fn build_each(
    outputs: &[Settings],
    observer: &dyn Observer,
    mut build: impl FnMut(&Settings) -> Result<Report>,
) -> Result<Report> {
    let (mut reports, mut failures) = (Vec::new(), Vec::new());
    for settings in outputs {
        let path = settings.output.as_deref().unwrap_or(Path::new(""));
        match build(settings) {
            Ok(report) => {
                observer.output_finished(&report);
                reports.push(report);
            }
            Err(error) if outputs.len() == 1 || error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => failures.push((path, error)),
        }
    }
    if !failures.is_empty() {
        return Err(combined(failures, &reports));
    }
    let first = reports.remove(0);
    Ok(Report { further_outputs: reports, ..first })
}

/// Its kind is theirs if they agree. So "busy" means that nothing is wrong but for another run.
fn combined(mut failures: Vec<(&Path, Error)>, finished: &[Report]) -> Error {
    let kind = failures[0].1.kind();
    let kind = if failures.iter().all(|(_, error)| error.kind() == kind) { kind } else { ErrorKind::Failed };
    let mut message = format!("{} of {} outputs failed.", failures.len(), failures.len() + finished.len());
    message.extend(failures.iter().map(|(path, error)| format!("\n  {} failed: {error}", path.display())));
    message.extend(finished.iter().map(|report| format!("\n  {} is done.", report.output.display())));
    Error::new(kind, message).caused_by(failures.swap_remove(0).1)
}
