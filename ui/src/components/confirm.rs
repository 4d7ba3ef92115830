//! Asks before data is deleted. The browser's modal `<dialog>` traps the focus, closes on Escape
//! and gives the focus back; the safe answer is the one that starts focused.

use web_sys::HtmlDialogElement;
use yew::{html::ChildrenProps, prelude::*};

#[derive(Clone, PartialEq)]
pub struct Question {
    pub title: String,
    /// Says what will be lost.
    pub consequence: String,
    /// The label of the button that goes ahead.
    pub verb: &'static str,
    pub on_confirm: Callback<()>,
}

#[derive(Clone, PartialEq)]
pub struct Confirm(UseStateSetter<Option<Question>>);

impl Confirm {
    pub fn ask(&self, question: Question) {
        self.0.set(Some(question));
    }
}

#[hook]
pub fn use_confirm() -> Confirm {
    use_context().expect("the panel is inside a ConfirmProvider")
}

#[component]
pub fn ConfirmProvider(props: &ChildrenProps) -> Html {
    let question = use_state(|| None::<Question>);
    let set_question = question.setter();
    let on_closed = Callback::from(move |()| set_question.set(None));
    html! {
        <ContextProvider<Confirm> context={Confirm(question.setter())}>
            { props.children.clone() }
            if let Some(question) = (*question).clone() {
                <Dialog {question} {on_closed} />
            }
        </ContextProvider<Confirm>>
    }
}

#[derive(PartialEq, Properties)]
struct DialogProps {
    question: Question,
    on_closed: Callback<()>,
}

#[component]
fn Dialog(props: &DialogProps) -> Html {
    let node = use_node_ref();
    use_effect_with(node.clone(), |node| {
        if let Some(dialog) = node.cast::<HtmlDialogElement>() {
            dialog.show_modal().expect("the dialog is in the page");
        }
    });
    // The `close` event comes a frame late, by when the next question may have been asked.
    let answer = |then: Callback<()>| {
        let (node, on_closed) = (node.clone(), props.on_closed.clone());
        Callback::from(move |()| {
            if let Some(dialog) = node.cast::<HtmlDialogElement>() {
                dialog.close();
            }
            on_closed.emit(());
            then.emit(());
        })
    };
    let question = &props.question;
    let cancel = answer(Callback::noop());
    let confirm = answer(question.on_confirm.clone());
    html! {
        <dialog ref={node.clone()} class="dialog" role="alertdialog" oncancel={cancel.reform(drop)}
            aria-labelledby="confirm-title" aria-describedby="confirm-consequence">
            <h2 id="confirm-title">{ &question.title }</h2>
            <p id="confirm-consequence">{ &question.consequence }</p>
            <div class="row end">
                <button class="button" onclick={cancel.reform(drop)}>{ "Cancel" }</button>
                <button class="button primary danger" onclick={confirm.reform(drop)}>
                    { question.verb }
                </button>
            </div>
        </dialog>
    }
}
