//! Shows what a vat sent, the way a JavaScript console would.

mod smallcaps;
mod view;

pub use smallcaps::{Value, decode, decode_with, parse_json};
pub use view::{ValueView, value_view};
