//! The Console tab: sends a message to an object, or evaluates an expression, and shows the answer.
//! Requests do not wait for each other, so one that is never answered holds up nothing.

mod arguments;
mod draft;
mod evaluation_form;

mod message_form;
mod picker;
mod request;
mod target;
mod transcript;

use super::Tab;
use crate::components::{moving_question, switch, use_confirm};
use crate::state::{Live, use_holds, use_kernel, use_navigation, use_tab_visible};
use cooperage_protocol::inspect::NamedRef;
use evaluation_form::EvaluationForm;

use message_form::MessageForm;
use request::Request;
use std::rc::Rc;
use transcript::{Change, Transcript, TranscriptView};
use yew::{platform::spawn_local, prelude::*};

#[component]
pub fn ConsoleTab() -> Html {
    html! { <Live tab={Tab::Console}><Console /></Live> }
}

#[component]
fn Console() -> Html {
    let (kernel, navigation, confirm) = (use_kernel(), use_navigation(), use_confirm());
    let visible = use_tab_visible(Tab::Console);
    let holds = use_holds();

    let earlier_follow_count = *use_state(|| navigation.follow_count);
    let follow_count = navigation.follow_count;
    let target = navigation
        .target
        .filter(|_| follow_count > earlier_follow_count);
    // Following a reference ends the Evaluate mode in the same render, so the form can take focus.
    let evaluating_since = use_state_eq(|| None);
    let evaluating = *evaluating_since == Some(follow_count);

    let transcript = use_reducer(Transcript::default);
    let sent_count = use_mut_ref(|| 0);
    let perform = use_callback(
        (transcript.dispatcher(), holds.clone()),
        move |request: Request, (transcript, holds)| {
            *sent_count.borrow_mut() += 1;
            let (id, request) = (*sent_count.borrow(), Rc::new(request));
            let (transcript, holds) = (transcript.clone(), holds.clone());
            transcript.dispatch(Change::Sent(id, request.clone()));
            spawn_local(async move {
                transcript.dispatch(Change::Answered(id, request.perform(&holds).await));
            });
        },
    );
    let on_request = use_callback(
        (perform, kernel.names().to_vec(), confirm),
        |request: Request, (perform, names, confirm)| {
            let is_taken = |it: &&NamedRef| Some(it.name.as_str()) == request.result_name();
            let taken = names.iter().find(is_taken);
            let go = perform.reform(move |()| request.clone());
            match taken {
                None => go.emit(()),
                Some(taken) => confirm.ask(moving_question(taken, "the result", go)),
            }
        },
    );
    let on_mode = Callback::from(move |on: bool| evaluating_since.set(on.then_some(follow_count)));
    let dispatcher = transcript.dispatcher();
    html! {
        <div class="tool">
            <div class="tool-bar console-bar">
                { switch("Mode", ["Message", "Evaluate"], evaluating, on_mode) }
                <button class="button quiet" title="Clear the answers, and let go of their references"
                    onclick={move |_| dispatcher.dispatch(Change::Cleared)}>{ "Clear" }</button>
            </div>
            <div class="composer" hidden={evaluating}>
                <MessageForm on_request={on_request.clone()} {holds} {visible}
                    answered={transcript.references()} clear_count={transcript.clear_count}
                    followed={target.map(|kref| (kref, follow_count))} />
            </div>
            <div class="composer" hidden={!evaluating}>
                <EvaluationForm on_request={on_request.clone()} />
            </div>
            <TranscriptView transcript={(*transcript).clone()} {on_request} />
        </div>
    }
}
