//! The pieces that more than one tab is built from. Plain controls are elements with a class
//! from `styles/controls.css`.

mod confirm;
mod download;
mod file_button;
pub mod format;
mod modal;
mod notice;
mod pager;
mod party;
mod pet_names;
mod pieces;
mod reference;

pub use confirm::{ConfirmProvider, Question, use_confirm};
pub use download::download;
pub use file_button::FileButton;
pub use modal::use_modal;
pub use notice::{ErrorNotice, task_error};
pub use pager::Pager;
pub use party::{party_parts, party_text};
pub use pet_names::{PetNames, RemoveName, moving_question};
pub use pieces::{empty_view, fact, focus_on, switch};
pub use reference::Reference;

/// `1 vat`, `3 vats`.
pub fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{} {noun}{ending}", format::count(count))
}
