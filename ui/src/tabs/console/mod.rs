//! The Console tab: sends a message to an object and shows the answer.
//! Messages do not wait for each other, so one that is never answered holds up nothing.

mod composer;
mod message;
mod transcript;

use crate::client;
use composer::Composer;
use message::Message;
use std::rc::Rc;
use transcript::{Change, Transcript, TranscriptView};
use yew::{platform::spawn_local, prelude::*};

#[component]
pub fn ConsoleTab() -> Html {
    let transcript = use_reducer(Transcript::default);
    let sent_count = use_mut_ref(|| 0);
    let on_send = {
        let transcript = transcript.dispatcher();
        move |message: Message| {
            *sent_count.borrow_mut() += 1;
            let id = *sent_count.borrow();
            let (message, transcript) = (Rc::new(message), transcript.clone());
            transcript.dispatch(Change::Sent(id, message.clone()));
            spawn_local(async move {
                let answer =
                    client::queue_message(message.target, &message.method, &message.arguments);
                transcript.dispatch(Change::Answered(id, answer.await));
            });
        }
    };
    html! {
        <div class="console-tab">
            <Composer {on_send} />
            <TranscriptView {transcript} />
        </div>
    }
}
