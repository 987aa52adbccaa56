//! Reading a pipeline file, with a line number on every complaint.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use tinsmith_source::Source;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::key::{Assignment, Key, Section};
use super::keys::{OUTPUT, SECTIONS, SOURCE};
use super::value::{Value, WINDOWS_PATH_HINT, folded};
use super::{lookup, text};
use crate::error::{Error, Result};
use crate::settings::Settings;

/// The settings without any key of `[output]`, and then with those of each output. There is at least one.
pub(super) fn read(path: &Path) -> Result<(Settings, Vec<Settings>)> {
    let bytes = std::fs::read(path).map_err(|cause| {
        let remedy = "Write one with `tinsmith init`, or name the rasters: `tinsmith build DEM -o DIR`.";
        Error::configuration(format_args!("{}: cannot be read: {cause}. {remedy}", path.display())).caused_by(cause)
    })?;
    let text = text::decode(&bytes).map_err(|line| {
        Error::configuration(format_args!(
            "{}, line {line}: this is not UTF-8 or UTF-16 text. Save it as UTF-8.",
            path.display()
        ))
    })?;
    let mut file = File { path, text };
    while let Some(word) = file.capitalised_boolean() {
        file.text[word].make_ascii_lowercase();
    }
    file.settings()
}

struct File<'a> {
    path: &'a Path,
    text: String,
}

impl File<'_> {
    fn line_number(&self, at: &Range<usize>) -> usize {
        self.text.bytes().take(at.start).filter(|&byte| byte == b'\n').count() + 1
    }

    fn complaint(&self, at: &Range<usize>, message: impl Display) -> Error {
        Error::configuration(format_args!("{}, line {}: {message}", self.path.display(), self.line_number(at)))
    }

    /// Where TOML stumbles over `True` or `FALSE`.
    fn capitalised_boolean(&self) -> Option<Range<usize>> {
        let start = DeTable::parse(&self.text).err()?.span()?.start;
        let word = self.text.get(start..)?.split(|c: char| !c.is_ascii_alphabetic()).next()?;
        let is_boolean = ["true", "false"].iter().any(|plain| word.eq_ignore_ascii_case(plain) && word != *plain);
        is_boolean.then_some(start..start + word.len())
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let at = error.span().unwrap_or_default();
        let whole = self.text.lines().nth(self.line_number(&at) - 1).unwrap_or_default();
        let line: String = whole.trim().chars().take(120).collect();
        // The parser may stop a little before or after such a character, but one in a comment does no harm.
        let is_invisible = |c: char| c.is_whitespace() && !c.is_ascii() || matches!(c, '\u{200b}' | '\u{feff}');
        let code = whole.split('#').next().unwrap_or_default();
        if let Some((index, found)) = code.chars().enumerate().find(|&(_, c)| is_invisible(c)) {
            let (column, number) = (index + 1, u32::from(found));
            let cause =
                format!("column {column} holds a no-break space or another invisible character (U+{number:04X})");
            return self.complaint(&at, format_args!("{cause}, in `{line}`; replace it with a plain space"));
        }
        let remedy = if line.contains('\\') && line.contains('"') {
            WINDOWS_PATH_HINT
        } else if line.contains(['“', '”', '‘', '’']) {
            "use straight quotes"
        } else {
            "each line is a [section] or `key = value`, with text in quotes and a point in decimals"
        };
        self.complaint(
            &at,
            format_args!("{} in `{}`; {remedy}", error.message().trim_end(), line.replace(char::is_control, " ")),
        )
    }

    fn settings(&self) -> Result<(Settings, Vec<Settings>)> {
        let document = DeTable::parse(&self.text).map_err(|error| self.syntax_error(&error).caused_by(error))?;
        let mut settings = Settings { file: Some(self.path.to_owned()), ..Settings::default() };
        let mut outputs = Vec::new();
        for (heading, content) in in_file_order(document.get_ref()) {
            let name = heading.get_ref();
            let section = SECTIONS.iter().find(|section| section.name == folded(name));
            match (section, content.get_ref()) {
                (Some(section), DeValue::Table(_)) if section.name == OUTPUT => outputs.push((section, content)),
                (Some(section), DeValue::Array(tables)) if section.name == OUTPUT => {
                    outputs.extend(tables.iter().map(|table| (section, table)));
                }
                (Some(section), DeValue::Table(_)) => self.section(&mut settings, section, content)?,
                (Some(section), DeValue::Array(tables)) if section.name == SOURCE => {
                    tables.iter().try_for_each(|table| self.section(&mut settings, section, table))?;
                }
                (Some(section), _) => {
                    return Err(self.complaint(
                        &heading.span(),
                        format_args!("write [{}] once, with its keys below", section.name),
                    ));
                }
                (None, DeValue::Table(_) | DeValue::Array(_)) if !lookup::all().any(|(_, key)| key.name == name) => {
                    let nearest = lookup::nearest(name, SECTIONS.iter().map(|section| section.name));
                    return Err(self.complaint(
                        &heading.span(),
                        format_args!("unknown section `{name}`; did you mean `{nearest}`?"),
                    ));
                }
                (None, _) => {
                    return Err(self.complaint(&heading.span(), lookup::find("", name).err().unwrap_or_default()));
                }
            }
        }
        let with_output = |&(section, table): &(&Section, &Spanned<DeValue>)| {
            let mut settings = settings.clone();
            self.section(&mut settings, section, table)?;
            if outputs.len() > 1 && settings.output.is_none() {
                return Err(self.lacks_path(section, table));
            }
            Ok(settings)
        };
        let mut outputs = outputs.iter().map(with_output).collect::<Result<Vec<_>>>()?;
        if outputs.is_empty() {
            outputs.push(settings.clone());
        }
        if settings.sources.is_empty() {
            let remedy = "Add a [[source]] section with `path = \"dem.tif\"`.";
            return Err(Error::configuration(format_args!("{}: names no source. {remedy}", self.path.display())));
        }
        Ok((settings, outputs))
    }

    fn lacks_path(&self, section: &Section, content: &Spanned<DeValue>) -> Error {
        let (name, example) = (section.name, if section.name == SOURCE { "dem.tif" } else { "out/terrain" });
        let message = format!("this {name} has no `path`; add `path = \"{example}\"` below [[{name}]]");
        self.complaint(&content.span(), message)
    }

    fn section(&self, settings: &mut Settings, section: &Section, content: &Spanned<DeValue>) -> Result<()> {
        let lacks_path = || self.lacks_path(section, content);
        let DeValue::Table(table) = content.get_ref() else { return Err(lacks_path()) };
        let (base, source) = (self.path.parent().unwrap_or(Path::new("")), settings.sources.len());
        if section.name == SOURCE {
            settings.sources.push(Source::new(base, ""));
        }
        let mut given: Vec<&Key> = Vec::new();
        for (name, value) in in_file_order(table) {
            let key =
                lookup::find(section.name, name.get_ref()).map_err(|message| self.complaint(&name.span(), message))?;
            if let Some(rival) = given.iter().find(|other| lookup::are_rivals(section, key, other)) {
                return Err(self.complaint(
                    &name.span(),
                    format_args!("`{}` and `{}` are both set; keep one", rival.name, key.name),
                ));
            }
            given.push(key);
            settings.given.insert(format!("{}.{}", section.name, key.name));
            (key.set)(&mut Assignment { settings, source, base, appends: false }, &plain(value.get_ref())).map_err(
                |expected| {
                    let written = self.text.get(value.span()).unwrap_or_default();
                    self.complaint(&name.span(), format_args!("`{}` cannot be {written}: {expected}", key.name))
                },
            )?;
        }
        if section.name == SOURCE && !given.iter().any(|key| key.name == "path") { Err(lacks_path()) } else { Ok(()) }
    }
}

type Entry<'a, 'text> = (&'a Spanned<toml::de::DeString<'text>>, &'a Spanned<DeValue<'text>>);

fn in_file_order<'a, 'text>(table: &'a DeTable<'text>) -> Vec<Entry<'a, 'text>> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

fn plain(value: &DeValue) -> Value {
    match value {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(whole) => {
            i64::from_str_radix(whole.as_str(), whole.radix()).map_or(Value::Other, |whole| Value::Number(whole as f64))
        }
        DeValue::Float(number) => number.as_str().parse().map_or(Value::Other, Value::Number),
        DeValue::Boolean(switch) => Value::Switch(*switch),
        DeValue::Array(items) => Value::List(items.iter().map(|item| plain(item.get_ref())).collect()),
        _ => Value::Other,
    }
}
