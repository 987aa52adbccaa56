//! The flags that stand for keys, for a command line to offer.

use super::lookup;

/// A flag that sets a key, through [`Config::add`](crate::Config::add).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeyFlag {
    /// Such as `mesh.max_error`.
    pub key: String,
    /// Such as `max-error`.
    pub long: String,
    /// Its one-letter form.
    pub short: Option<char>,
    /// Another long name that must work, and need not be shown.
    pub alias: Option<&'static str>,
    /// What to call its value.
    pub value_name: &'static str,
    /// One line on what it does.
    pub help: &'static str,
    /// The heading to list it under.
    pub heading: &'static str,
    /// Of the flags that share this name, at most one may be given.
    pub exclusive_group: Option<&'static str>,
    /// Whether its value is a list of numbers, and so may start with a minus sign.
    pub takes_numbers: bool,
    /// Whether it may be repeated.
    pub repeats: bool,
    /// The value that it has when it is given none.
    pub bare_value: Option<&'static str>,
}

/// Every flag that stands for a key, in the order to show them.
pub fn key_flags() -> impl Iterator<Item = KeyFlag> {
    lookup::all().filter_map(|(section, key)| {
        let flag = key.flag?;
        Some(KeyFlag {
            key: format!("{}.{}", section.name, key.name),
            long: flag.long.unwrap_or(key.name).replace('_', "-"),
            short: flag.short,
            alias: flag.alias,
            value_name: flag.value_name,
            help: key.help,
            heading: section.heading,
            exclusive_group: section.is_one_of.then_some(section.name),
            takes_numbers: flag.takes_numbers,
            repeats: flag.repeats,
            bare_value: flag.bare_value,
        })
    })
}
