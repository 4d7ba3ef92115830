//! The messages sent from this page and their answers: the newest first, and only so many.

use super::message::Message;
use crate::client::{Failure, Result};
use crate::components::Reference;
use crate::value::ValueView;
use cooperage_kernel::{capdata::CapData, ids::KRef};
use std::{collections::VecDeque, rc::Rc};
use yew::prelude::*;

const MAX_EXCHANGES: usize = 200;

type Answer = Result<CapData<KRef>>;

#[derive(Clone)]
struct Exchange {
    id: u32,
    message: Rc<Message>,
    answer: Option<Answer>,
}

/// Neither a message nor an answer ever changes.
impl PartialEq for Exchange {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && self.answer.is_some() == other.answer.is_some()
    }
}

#[derive(Default, PartialEq)]
pub struct Transcript(VecDeque<Exchange>);

pub enum Change {
    Sent(u32, Rc<Message>),
    Answered(u32, Answer),
    Cleared,
}

impl Reducible for Transcript {
    type Action = Change;

    fn reduce(self: Rc<Self>, change: Change) -> Rc<Self> {
        let mut exchanges = self.0.clone();
        match change {
            Change::Sent(id, message) => {
                exchanges.truncate(MAX_EXCHANGES - 1);
                exchanges.push_front(Exchange {
                    id,
                    message,
                    answer: None,
                });
            }
            Change::Answered(id, answer) => {
                if let Some(exchange) = exchanges.iter_mut().find(|it| it.id == id) {
                    exchange.answer = Some(answer);
                }
            }
            Change::Cleared => exchanges.clear(),
        }
        Rc::new(Self(exchanges))
    }
}

#[derive(PartialEq, Properties)]
pub struct Props {
    pub transcript: UseReducerHandle<Transcript>,
}

#[component]
pub fn TranscriptView(Props { transcript }: &Props) -> Html {
    let dispatcher = transcript.dispatcher();
    html! {
        <div class="transcript">
            <div class="transcript-header row spread">
                <h2 id="answers-title">{ "Answers" }</h2>
                <button class="button quiet" onclick={move |_| dispatcher.dispatch(Change::Cleared)}>
                    { "Clear" }
                </button>
            </div>
            if transcript.0.is_empty() {
                <div class="empty">
                    <h3>{ "No messages yet" }</h3>
                    <p>{ "Pick a target and name a method. A reference in an answer can be the next target." }</p>
                </div>
            }
            <div role="log" aria-labelledby="answers-title">
                { for transcript.0.iter().map(exchange) }
            </div>
        </div>
    }
}

fn exchange(exchange: &Exchange) -> Html {
    let answer = match &exchange.answer {
        None => html! { <span class="state busy">{ "waiting…" }</span> },
        Some(Ok(data)) => html! { <ValueView data={data.clone()} /> },
        Some(Err(Failure {
            rejection: Some(data),
            ..
        })) => html! {
            <><strong>{ "Rejected" }</strong><ValueView data={data.clone()} /></>
        },
        Some(Err(failure)) => html! {
            <><strong>{ "Failed" }</strong><span>{ &failure.message }</span></>
        },
    };
    let failed = matches!(exchange.answer, Some(Err(_)));
    html! {
        <article key={exchange.id} class={classes!("exchange", failed.then_some("failed"))}>
            <div class="exchange-message">
                <Reference kref={exchange.message.target} />
                { format!(".{}", exchange.message.call_text()) }
            </div>
            <div class="exchange-answer">{ answer }</div>
        </article>
    }
}
