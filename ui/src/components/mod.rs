//! The pieces that more than one tab is built from. Plain controls are elements with a class
//! from `styles/controls.css`.

mod confirm;
mod download;
pub mod format;
mod notice;
mod reference;

pub use confirm::{ConfirmProvider, Question, use_confirm};
pub use download::download;
pub use notice::{ErrorNotice, task_error};
pub use reference::Reference;

/// `1 vat`, `3 vats`.
pub fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{} {noun}{ending}", format::count(count))
}
