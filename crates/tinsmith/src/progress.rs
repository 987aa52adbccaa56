//! Progress on stderr: a bar on a terminal, and a plain line now and then anywhere else.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};
use tinsmith_pipeline::Observer;

use crate::console::Console;

const LINE_INTERVAL: Duration = Duration::from_secs(10);

pub struct Progress<'a> {
    console: &'a Console,
    bar: ProgressBar,
    last_line: Mutex<Instant>,
}

impl<'a> Progress<'a> {
    pub fn new(console: &'a Console) -> Self {
        let target =
            if std::io::stderr().is_terminal() { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
        let style = ProgressStyle::with_template("{prefix} [{wide_bar}] {percent:>3}%  {elapsed}, about {eta} left");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        Self {
            console,
            bar: ProgressBar::with_draw_target(None, target).with_style(style),
            last_line: Mutex::new(Instant::now()),
        }
    }

    fn begin(&self, stage: &'static str, total: u64) {
        self.bar.set_prefix(stage);
        self.bar.set_length(total);
        self.bar.reset();
        if self.bar.is_hidden() {
            self.console.say(stage);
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
        if let Ok(mut last_line) = self.last_line.try_lock()
            && self.bar.is_hidden()
            && last_line.elapsed() >= LINE_INTERVAL
        {
            *last_line = Instant::now();
            let percent = 100 * self.bar.position() / self.bar.length().unwrap_or(1).max(1);
            self.console.say(format_args!(
                "{}: {percent}%, about {} left",
                self.bar.prefix(),
                HumanDuration(self.bar.eta())
            ));
        }
    }

    fn warning(&self, message: &str) {
        self.bar.suspend(|| self.console.say(format_args!("warning: {message}")));
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
