//! Places in a text whose lines end in `\n`: from the kernel's lines and columns to byte offsets,
//! and back.

use cooperage_protocol::error::Position;
use std::ops::Range;

pub fn position_of(text: &str, offset: usize) -> Position {
    let before = &text[..offset];
    let last_line = before.rsplit('\n').next().unwrap_or(before);
    let from_one = |count: usize| u32::try_from(count + 1).unwrap_or(u32::MAX);
    Position {
        line: from_one(before.matches('\n').count()),
        column: from_one(last_line.encode_utf16().count()),
    }
}

/// The string, word or sign that starts at `position`. Empty at the end of a line.
pub fn token_at(text: &str, position: Position) -> Range<usize> {
    let earlier = text
        .split_inclusive('\n')
        .take((position.line as usize).saturating_sub(1));
    let line_start: usize = earlier.map(str::len).sum();
    let line = text[line_start..].split('\n').next().unwrap_or_default();
    let mut column = 1;
    let start = line.find(|character: char| {
        column += character.len_utf16();
        column > position.column as usize
    });
    let start = start.unwrap_or(line.len());
    line_start + start..line_start + start + token_length(&line[start..])
}

fn token_length(rest: &str) -> usize {
    if let Some(string) = rest.strip_prefix('"') {
        let mut escaped = false;
        let close = string.find(|character| {
            let closes = character == '"' && !escaped;
            escaped = character == '\\' && !escaped;
            closes
        });
        return close.map_or(rest.len(), |close| close + 2);
    }
    let word = rest.find(|character: char| !character.is_alphanumeric());
    let first = rest.chars().next().map_or(0, char::len_utf8);
    word.unwrap_or(rest.len()).max(first)
}

#[cfg(test)]
mod tests {
    use super::*;
    use wasm_bindgen_test::wasm_bindgen_test;

    #[wasm_bindgen_test]
    fn a_position_finds_its_token() {
        let text = "{\n\"😀é\": \"a\\\"b\", tru,\n\"open";
        for token in ["{", "\"😀é\"", ":", "\"a\\\"b\"", "tru", "\"open"] {
            let position = position_of(text, text.find(token).unwrap());
            assert_eq!(&text[token_at(text, position)], token);
        }
        let after_emoji = position_of(text, text.find(':').unwrap());
        assert_eq!(after_emoji, Position { line: 2, column: 6 });
    }

    #[wasm_bindgen_test]
    fn a_position_past_the_end_is_the_end() {
        assert_eq!(token_at("a\nb", Position { line: 1, column: 9 }), 1..1);
        assert_eq!(token_at("a\nb", Position { line: 9, column: 1 }), 3..3);
    }
}
