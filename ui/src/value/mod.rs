//! Shows what a vat sent, the way a JavaScript console would.

mod smallcaps;
mod view;

pub use view::ValueView;
