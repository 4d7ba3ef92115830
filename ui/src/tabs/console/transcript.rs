//! The requests made from this page and their answers: the newest first, and only so many.
//! An answer's references stay alive for as long as it is here.

use super::request::Request;
use crate::client::Failure;
use crate::components::{Reference, empty_view};
use crate::state::Held;
use crate::value::ValueView;
use cooperage_protocol::ids::KRef;
use std::{collections::VecDeque, rc::Rc};
use yew::prelude::*;

const MAX_EXCHANGES: usize = 200;
const MAX_OFFERED_REFERENCES: usize = 50;
const ADVICE: &str = "Pick a target and name a method. A reference in an answer can be the next \
    target, or an argument such as @ko3. The arrow keys bring back what you sent.";

#[derive(Clone)]
struct Exchange {
    id: u32,
    request: Rc<Request>,
    held: Option<Rc<Held>>,
}

/// Neither a request nor an answer ever changes.
impl PartialEq for Exchange {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && self.held.is_some() == other.held.is_some()
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Transcript {
    exchanges: VecDeque<Exchange>,
    pub clear_count: u32,
}

impl Transcript {
    /// The newest references in the answers, once each.
    pub fn references(&self) -> Rc<[KRef]> {
        let answers = self
            .exchanges
            .iter()
            .filter_map(|it| it.held.as_ref()?.answer.as_ref().ok());
        let mut krefs = Vec::new();
        for &kref in answers.flat_map(|data| &data.slots) {
            if krefs.len() == MAX_OFFERED_REFERENCES {
                break;
            }
            if !krefs.contains(&kref) {
                krefs.push(kref);
            }
        }
        krefs.into()
    }
}

pub enum Change {
    Sent(u32, Rc<Request>),
    Answered(u32, Held),
    Cleared,
}

impl Reducible for Transcript {
    type Action = Change;

    fn reduce(self: Rc<Self>, change: Change) -> Rc<Self> {
        let mut next = Rc::unwrap_or_clone(self);
        match change {
            Change::Sent(id, request) => {
                let held = None;
                next.exchanges.truncate(MAX_EXCHANGES - 1);
                next.exchanges.push_front(Exchange { id, request, held });
            }
            Change::Answered(id, held) => {
                if let Some(exchange) = next.exchanges.iter_mut().find(|it| it.id == id) {
                    exchange.held = Some(held.into());
                }
            }
            Change::Cleared => {
                next.exchanges.clear();
                next.clear_count += 1;
            }
        }
        next.into()
    }
}

#[derive(PartialEq, Properties)]
pub struct Props {
    pub transcript: Transcript,
    pub on_request: Callback<Request>,
}

#[component]
pub fn TranscriptView(props: &Props) -> Html {
    let exchanges = &props.transcript.exchanges;
    html! {
        <div class="transcript">
            if exchanges.is_empty() {
                { empty_view("No messages yet", ADVICE) }
            }
            <div role="log" aria-label="Answers">
                { for exchanges.iter().map(|it| exchange(it, &props.on_request)) }
            </div>
        </div>
    }
}

fn request(request: &Request) -> Html {
    match request {
        Request::Message(message) => {
            let list = &message.arguments;
            let list = list.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
            html! {
                <>
                    if let Ok(kref) = message.target.parse::<KRef>() {
                        <Reference {kref} />
                    } else {
                        <bdi>{ &message.target }</bdi>
                    }
                    { format!(".{}({})", message.method, list.unwrap_or_default()) }
                </>
            }
        }
        Request::Evaluation(evaluation) => {
            let remark = |word: &str, text: &str| {
                html! {
                    if !text.trim().is_empty() {
                        <span class="muted">{ format!("  {word} {}", text.trim()) }</span>
                    }
                }
            };
            html! {
                <>
                    { evaluation.source.trim() }
                    { remark("with", &evaluation.variables) }
                    { remark("as", &evaluation.result_name) }
                </>
            }
        }
    }
}

fn exchange(exchange: &Exchange, on_request: &Callback<Request>) -> Html {
    let outcome = exchange.held.as_ref().map(|held| &held.answer);
    let answer = match outcome {
        None => html! { <span class="state busy">{ "waiting…" }</span> },
        Some(Ok(data)) => html! { <ValueView data={data.clone()} /> },
        Some(Err(Failure {
            rejection: Some(data),
            ..
        })) => html! {
            <><strong>{ "Rejected" }</strong><ValueView data={data.clone()} /></>
        },
        Some(Err(failure)) => html! {
            <><strong>{ "Failed" }</strong><span>{ format!("{:.2000}", failure.message) }</span></>
        },
    };
    let failed = matches!(outcome, Some(Err(_)));
    let again = exchange.request.clone();
    html! {
        <article key={exchange.id} class={classes!("exchange", failed.then_some("failed"))}>
            <div class="exchange-message">{ request(&exchange.request) }</div>
            <div class="exchange-answer">{ answer }</div>
            <button class="button quiet" onclick={on_request.reform(move |_| (*again).clone())}>
                { "Repeat" }
            </button>
        </article>
    }
}
