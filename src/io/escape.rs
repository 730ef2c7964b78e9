//! Users' bytes as text that stays text: in a message, in a header and in a table.

use std::borrow::Cow;

/// `bytes` as text. Those of an unknown code page become escapes, so that names stay different.
pub(crate) fn escaped(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02x}")));
    }
    text
}

/// The first 50 of `bytes` in quotes, for a message.
pub(crate) fn quoted(bytes: impl AsRef<[u8]>) -> String {
    let bytes = bytes.as_ref();
    let text = escaped(&bytes[..bytes.len().min(50)]);
    format!("'{}{}'", one_line(&text), if bytes.len() > 50 { "..." } else { "" })
}

/// `name` with tabs, line breaks and other control characters as escapes.
pub(crate) fn one_line(name: &str) -> Cow<'_, str> {
    let is_control =
        |symbol| matches!(symbol, '\0'..='\x1f' | '\x7f' | '\u{85}' | '\u{2028}' | '\u{2029}');
    if !name.contains(is_control) {
        return name.into();
    }
    let escape = |symbol: char| match symbol {
        '\t' | '\n' | '\r' => symbol.escape_default().to_string(),
        '\u{2028}' | '\u{2029}' => format!("\\u{:04x}", u32::from(symbol)),
        _ if is_control(symbol) => format!("\\x{:02x}", u32::from(symbol)),
        _ => symbol.to_string(),
    };
    name.chars().map(escape).collect()
}

/// A name, which is on one line, as a cell that a spreadsheet shows and does not run.
pub(crate) fn name_cell(name: &str, delimiter: &str) -> String {
    let is_formula = name.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { cell(&format!("'{name}"), delimiter) } else { cell(name, delimiter) }
}

/// `text` in double quotes, if it needs them as a cell.
pub(super) fn cell(text: &str, delimiter: &str) -> String {
    if text.contains('"') || text.contains(delimiter) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.to_owned()
    }
}
