//! State that shards add to at the same time. Each writes a part of its own, and the run that publishes joins them.

use super::{State, Stored};
use crate::error::Result;

fn folder_of_parts(name: &str) -> String {
    format!("{name}-of-shards")
}

impl State {
    /// A piece of state as it was last saved whole, and then each part that has been added since.
    pub fn load_with_parts<T: Stored>(&self, name: &str) -> impl Iterator<Item = T> {
        let folder = folder_of_parts(name);
        let parts = self.names_in(&folder).into_iter().map(move |part| format!("{folder}/{part}"));
        [name.to_owned()].into_iter().chain(parts).filter_map(|name| self.load(&name))
    }

    pub fn has_parts(&self, name: &str) -> bool {
        self.storage.has(&folder_of_parts(name))
    }

    /// Replaces this run's part.
    pub fn save_part(&self, name: &str, value: &impl Stored) -> Result<()> {
        self.save_shared(&format!("{}/{}", folder_of_parts(name), self.run_name), value)
    }

    /// Replaces the whole and all parts. No shard may be running.
    pub fn save_joined(&self, name: &str, value: &impl Stored) -> Result<()> {
        self.save_shared(name, value)?;
        self.storage.remove_folder(&folder_of_parts(name))
    }
}
