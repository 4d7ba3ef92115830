//! Drives the browser's modal `<dialog>`, which traps the focus, closes on Escape and gives the
//! focus back. It is open for as long as the component that uses this hook is in the page.

use web_sys::HtmlDialogElement;
use yew::prelude::*;

#[derive(Clone)]
pub struct Modal {
    /// For the `<dialog>`, as is `oncancel`.
    pub node: NodeRef,
    pub oncancel: Callback<Event>,
    pub close: Callback<()>,
}

/// `on_closed` must take the component out of the page.
#[hook]
pub fn use_modal(on_closed: Callback<()>) -> Modal {
    let node = use_node_ref();
    use_effect_with(node.clone(), |node| {
        if let Some(dialog) = node.cast::<HtmlDialogElement>() {
            dialog.show_modal().expect("the dialog is in the page");
        }
    });
    // The `close` event comes a frame late, by when the next dialog may have been asked for.
    let close = {
        let node = node.clone();
        Callback::from(move |()| {
            if let Some(dialog) = node.cast::<HtmlDialogElement>() {
                dialog.close();
            }
            on_closed.emit(());
        })
    };
    // A file chooser that is dismissed sends a `cancel` too, and that one bubbles.
    let cancel = close.clone();
    let oncancel = Callback::from(move |event: Event| {
        if event.target_dyn_into::<HtmlDialogElement>().is_some() {
            cancel.emit(());
        }
    });
    Modal {
        node,
        oncancel,
        close,
    }
}
