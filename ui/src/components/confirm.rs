//! Asks before data is deleted. The safe answer is the one that starts focused.

use super::use_modal;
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
    let modal = use_modal(props.on_closed.clone());
    let question = &props.question;
    let close = modal.close.clone();
    let on_confirm = question.on_confirm.reform(move |_| close.emit(()));
    html! {
        <dialog ref={modal.node} class="dialog" role="alertdialog" oncancel={modal.oncancel}
            aria-labelledby="confirm-title" aria-describedby="confirm-consequence">
            <h2 id="confirm-title">{ &question.title }</h2>
            <p id="confirm-consequence">{ &question.consequence }</p>
            <div class="row end">
                <button class="button" onclick={modal.close.reform(drop)}>{ "Cancel" }</button>
                <button class="button primary danger" onclick={on_confirm}>
                    { question.verb }
                </button>
            </div>
        </dialog>
    }
}
