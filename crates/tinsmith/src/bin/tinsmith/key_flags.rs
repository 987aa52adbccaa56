//! The flags that stand for keys, made from the pipeline's own list of them.

use std::marker::PhantomData;

use clap::{Arg, ArgAction, ArgMatches, Command};
use tinsmith_pipeline::{Config, KeyFlag, key_flags};

use crate::console::UsageError;

/// Which keys a command has flags for.
pub trait Selection {
    fn includes(key: &str) -> bool;
}

pub struct EveryKey;

impl Selection for EveryKey {
    fn includes(_: &str) -> bool {
        true
    }
}

/// The keys that decide which posts there are.
pub struct PostKeys;

impl Selection for PostKeys {
    fn includes(key: &str) -> bool {
        key.starts_with("source.") || key == "tiles.bounds"
    }
}

pub struct KeyFlags<S> {
    given: Vec<(KeyFlag, String)>,
    selection: PhantomData<S>,
}

impl<S: Selection> KeyFlags<S> {
    fn offered() -> impl Iterator<Item = KeyFlag> {
        key_flags().filter(|flag| S::includes(&flag.key))
    }

    pub fn apply(&self, config: &mut Config) -> Result<(), UsageError> {
        self.given.iter().try_for_each(|(flag, value)| {
            config.add(&flag.key, value).map_err(|error| UsageError(format!("--{}: {error}", flag.long)))
        })
    }
}

fn argument(flag: KeyFlag) -> Arg {
    let help = if flag.repeats { format!("{}; may be repeated", flag.help) } else { flag.help.to_owned() };
    let argument = Arg::new(flag.key)
        .long(flag.long)
        .short(flag.short)
        .aliases(flag.alias)
        .value_name(flag.value_name)
        .help(help)
        .help_heading(flag.heading)
        .groups(flag.exclusive_group)
        .action(if flag.repeats { ArgAction::Append } else { ArgAction::Set })
        // The key's own message is then what refuses a negative value.
        .allow_negative_numbers(true)
        .allow_hyphen_values(flag.takes_numbers);
    match flag.bare_value {
        Some(value) => argument.num_args(0..=1).default_missing_value(value),
        None => argument,
    }
}

impl<S: Selection> clap::Args for KeyFlags<S> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::offered().map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<S: Selection> clap::FromArgMatches for KeyFlags<S> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let values = |flag: KeyFlag| {
            matches.get_many::<String>(&flag.key).into_iter().flatten().map(move |value| (flag.clone(), value.clone()))
        };
        Ok(Self { given: Self::offered().flat_map(values).collect(), selection: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.given.extend(Self::from_arg_matches(matches)?.given);
        Ok(())
    }
}
