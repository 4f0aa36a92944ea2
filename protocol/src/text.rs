//! What a stranger's text must not bring to a terminal.

/// Whether it is a control character, or one that reorders or breaks lines.
///
/// A header's name and credit may hold none. A place's text may, so filter it before printing.
pub fn steers_terminal(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
