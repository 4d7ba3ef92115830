//! JSON with comments and trailing commas, and nothing looser, read into a tree that knows where
//! each value stands. The parser never sees text that is nested past the limit.

use super::fault::quoted;
use crate::error::{Code, Error};
use crate::limits::Limits;
use jsonc_parser::errors::{ParseError, ParseErrorKind};
use jsonc_parser::tokens::Token;
use jsonc_parser::{ParseOptions, Scanner, ScannerOptions, ast, parse_to_ast};

/// A config is stored inside a row, and `serde_json` reads back no more than 128 levels.
const MOST_NESTING: usize = 120;

/// An error, and the offset in bytes of its place in the text.
pub type Located = (Error, usize);

fn not_json(cause: &str, offset: usize) -> Located {
    let message = format!("not JSON: {cause}");
    (Error::new(Code::InvalidConfig, message), offset)
}

pub fn parse<'a>(text: &'a str, limits: &Limits) -> Result<ast::Value<'a>, Located> {
    let open_string = survey(text, limits)?;
    let options = ParseOptions {
        allow_comments: true,
        allow_trailing_commas: true,
        allow_loose_object_property_names: false,
        allow_missing_commas: false,
        allow_single_quoted_strings: false,
        allow_hexadecimal_numbers: false,
        allow_unary_plus_numbers: false,
        allow_bare_decimal_point_numbers: false,
        allow_non_finite_numbers: false,
        allow_extended_string_escapes: false,
    };
    match (
        parse_to_ast(text, &Default::default(), &options),
        open_string,
    ) {
        (Err(error), open) if open.is_none_or(|offset| error.range().start < offset) => {
            Err(explain(&error, text))
        }
        (Ok(parsed), None) => parsed.value.ok_or_else(|| not_json("the file is empty", 0)),
        (_, open) => Err(not_json(
            "this string is not closed before the end of its line",
            open.unwrap_or_default(),
        )),
    }
}

/// Checks the nesting, and finds the first string that runs past its line. The parser would take
/// such a string, and so report a missing quote far from where it is missing.
fn survey(text: &str, limits: &Limits) -> Result<Option<usize>, Located> {
    let limits = Limits {
        json_nesting: limits.json_nesting.min(MOST_NESTING),
        ..limits.clone()
    };
    let mut scanner = Scanner::new(text, &ScannerOptions::default());
    let (mut depth, mut open_string) = (0_usize, None);
    // The parser stops no later than this scanner does, and says why.
    while let Ok(Some(token)) = scanner.scan() {
        let start = scanner.token_start();
        match token {
            Token::OpenBrace | Token::OpenBracket => depth += 1,
            Token::CloseBrace | Token::CloseBracket => depth = depth.saturating_sub(1),
            Token::String(_) if text[start..scanner.token_end()].contains(['\n', '\r']) => {
                open_string.get_or_insert(start);
            }
            _ => {}
        }
        limits.check_depth(depth).map_err(|error| (error, start))?;
    }
    Ok(open_string)
}

fn explain(error: &ParseError, text: &str) -> Located {
    let offset = error.range().start;
    let cause = match error.kind() {
        ParseErrorKind::ExpectedColonAfterObjectKey => "expected a colon after the key".into(),
        ParseErrorKind::ExpectedStringObjectProperty => "a key must be in double quotes".into(),
        ParseErrorKind::UnterminatedObject => "this { is never closed".into(),
        ParseErrorKind::UnterminatedArray => "this [ is never closed".into(),
        ParseErrorKind::MultipleRootJsonValues => "there is more text after the end".into(),
        ParseErrorKind::UnexpectedToken
        | ParseErrorKind::UnexpectedTokenInObject
        | ParseErrorKind::UnexpectedWord => {
            let rest = text.get(offset..).unwrap_or_default();
            format!(
                "unexpected {}",
                quoted(rest.split_whitespace().next().unwrap_or(rest))
            )
        }
        other => {
            let mut cause = other.to_string();
            if let Some(initial) = cause.get_mut(..1) {
                initial.make_ascii_lowercase();
            }
            cause
        }
    };
    not_json(&cause, offset)
}
