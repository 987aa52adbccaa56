//! The file that `tinsmith init` writes, made from the list of keys.

use super::const_text::ConstText;
use super::key::Section;
use super::keys::{SECTIONS, SOURCE};

/// A commented pipeline file to start from.
pub const STARTER: &str = TEXT.as_str();

const REMARK_COLUMN: usize = 31;
type Text = ConstText<{ 16 << 10 }>;

const TEXT: Text = {
    let (mut text, mut index) = (Text::new(), 0);
    text.push("# A Tinsmith pipeline. `tinsmith plan` shows what it would do, and `tinsmith build` does it.")
        .end_line();
    text.push("# Paths are relative to this file. Only the two paths are required.").end_line();
    while index < SECTIONS.len() {
        text.end_line();
        write_section(&mut text, &SECTIONS[index]);
        index += 1;
    }
    text
};

const fn is_same(a: &str, b: &str) -> bool {
    a.as_bytes().eq_ignore_ascii_case(b.as_bytes())
}

const fn write_section(text: &mut Text, section: &Section) {
    let [open, close] = if is_same(section.name, SOURCE) { ["[[", "]]"] } else { ["[", "]"] };
    end_with_remark(text.push(open).push(section.name).push(close), section.remark);
    let mut index = 0;
    while index < section.keys.len() {
        let key = &section.keys[index];
        let is_set = matches!(section.starter_key, Some(name) if is_same(name, key.name));
        text.push(if is_set { "" } else { "# " }).push(key.name).push(" = ").push(key.example);
        end_with_remark(text, key.help);
        index += 1;
    }
}

const fn end_with_remark(text: &mut Text, remark: &str) {
    if !remark.is_empty() {
        text.pad_to_column(REMARK_COLUMN).push(" # ").push(remark);
    }
    text.end_line();
}
