//! Progress on stderr: a bar on a terminal, events for a supervisor, and a plain line now and then anywhere else.

use std::collections::BTreeSet;
use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};
use tinsmith_pipeline::{Observer, Report};

use crate::allocator;
use crate::console::Console;
use crate::supervisor::Event;

const LINE_INTERVAL: Duration = Duration::from_secs(10);
/// Often enough for a bar that moves smoothly.
const EVENT_INTERVAL: Duration = Duration::from_millis(100);

pub struct Progress<'a> {
    console: &'a Console,
    bar: ProgressBar,
    last_line: Mutex<Instant>,
    /// Whether only warnings are printed.
    is_quiet: bool,
    /// Each output of a build has the warnings about the sources, which are printed once.
    warnings: Mutex<BTreeSet<String>>,
    finished_outputs: Mutex<Vec<Report>>,
}

impl<'a> Progress<'a> {
    pub fn new(console: &'a Console, is_quiet: bool) -> Self {
        let target = if !is_quiet && std::io::stderr().is_terminal() {
            ProgressDrawTarget::stderr()
        } else {
            ProgressDrawTarget::hidden()
        };
        let style = ProgressStyle::with_template("{prefix} [{wide_bar}] {percent:>3}%  {elapsed}, about {eta} left");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        Self {
            console,
            bar: ProgressBar::with_draw_target(None, target).with_style(style),
            last_line: Mutex::new(Instant::now()),
            is_quiet,
            warnings: Mutex::default(),
            finished_outputs: Mutex::default(),
        }
    }

    pub fn into_finished_outputs(self) -> Vec<Report> {
        std::mem::take(&mut self.finished_outputs.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn begin(&self, stage: &'static str, total: u64) {
        self.bar.set_prefix(stage);
        self.bar.set_length(total);
        self.bar.reset();
        *self.last_line.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
        if self.console.is_supervised {
            self.say_position();
        }
    }

    fn say_position(&self) {
        let (stage, done, total) = (self.bar.prefix(), self.bar.position(), self.bar.length().unwrap_or(0));
        if self.console.is_supervised {
            self.console.send(&Event::Progress { stage: &stage.to_lowercase(), done, total });
        } else {
            let percent = 100 * done / total.max(1);
            self.console.say(format_args!("{stage}: {percent}%, about {} left", HumanDuration(self.bar.eta())));
        }
    }
}

impl Observer for Progress<'_> {
    fn planned(&self, total: u64) {
        self.begin("Tiling", total);
    }

    fn buildings_planned(&self, total: u64) {
        self.begin("Buildings", total);
    }

    fn advanced(&self, units: u64) {
        self.bar.inc(units);
        if self.is_quiet || !self.bar.is_hidden() {
            return;
        }
        let mut last_line = self.last_line.lock().unwrap_or_else(PoisonError::into_inner);
        let is_due = if self.console.is_supervised {
            last_line.elapsed() >= EVENT_INTERVAL || Some(self.bar.position()) == self.bar.length()
        } else {
            last_line.elapsed() >= LINE_INTERVAL
        };
        if is_due {
            *last_line = Instant::now();
            self.say_position();
        }
    }

    fn warning(&self, message: &str) {
        if self.warnings.lock().unwrap_or_else(PoisonError::into_inner).insert(message.to_owned()) {
            self.bar.suspend(|| self.console.warn(message));
        }
    }

    fn output_finished(&self, report: &Report) {
        allocator::release_free_memory();
        self.finished_outputs.lock().unwrap_or_else(PoisonError::into_inner).push(report.clone());
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
