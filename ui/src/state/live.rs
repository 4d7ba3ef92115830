//! Keeps the answer to a query current. These queries walk the kernel's tables, so there is one in
//! flight at most, none while the tab is hidden, and a rest before the same one is asked again.

use super::{use_kernel, use_tab_visible};
use crate::client::{Failure, Result};
use crate::tabs::Tab;
use cooperage_protocol::status::KernelState;
use gloo::timers::future::TimeoutFuture;
use js_sys::Date;
use std::rc::Rc;
use yew::{platform::spawn_local, prelude::*};

const SHORTEST_REST_MS: f64 = 1_000.0;
const LONGEST_REST_MS: f64 = 5_000.0;
const REST_PER_ANSWER_TIME: f64 = 20.0;

/// `None` while nobody can see the tab, or the kernel cannot answer.
#[derive(Clone, Copy, PartialEq)]
struct Revision(Option<u64>);

#[derive(PartialEq, Properties)]
pub struct Props {
    pub tab: Tab,
    pub children: Html,
}

/// Keeps the queries within it current. In another epoch the same ids mean other things, so its
/// children then start afresh.
#[component]
pub fn Live(props: &Props) -> Html {
    let kernel = use_kernel();
    let wanted = use_tab_visible(props.tab) && kernel.unreachable.is_none();
    let overview = kernel.overview.as_ref();
    let running = overview.filter(|it| wanted && it.state == KernelState::Running);
    html! {
        <ContextProvider<Revision> key={kernel.generation} context={Revision(running.map(|it| it.revision))}>
            { props.children.clone() }
        </ContextProvider<Revision>>
    }
}

/// It may be for an earlier question than the present one, which is then on its way.
#[derive(PartialEq)]
pub struct Answer<Q, T> {
    pub question: Q,
    pub outcome: std::result::Result<Rc<T>, Failure>,
}

struct Pace<Q> {
    /// The last question, and the kernel's revision when it was asked.
    asked: Option<(Q, u64)>,
    asked_count: u64,
    in_flight: bool,
    resting: bool,
}

impl<Q: PartialEq> Pace<Q> {
    /// A new question is the user's doing, and does not wait for the rest to end.
    fn is_due(&self, question: &Q, revision: u64) -> bool {
        let is_stale =
            |(last, at): &(Q, u64)| last != question || (*at != revision && !self.resting);
        !self.in_flight && self.asked.as_ref().is_none_or(is_stale)
    }
}

#[hook]
pub fn use_live<Q, T, F>(question: Q, ask: fn(Q) -> F) -> Option<Rc<Answer<Q, T>>>
where
    Q: Clone + PartialEq + 'static,
    T: 'static,
    F: Future<Output = Result<T>> + 'static,
{
    let Revision(revision) = use_context().expect("this is inside a Live");
    let answer = use_state(|| None);
    let render_again = use_force_update();
    let pace = use_mut_ref(|| Pace {
        asked: None,
        asked_count: 0,
        in_flight: false,
        resting: false,
    });
    let set_answer = answer.setter();
    use_effect(move || {
        let Some(revision) = revision else {
            // What a client holds can change with no row changing, so a new look asks anew.
            pace.borrow_mut().asked = None;
            return;
        };
        if !pace.borrow().is_due(&question, revision) {
            return;
        }
        let turn = {
            let mut pace = pace.borrow_mut();
            pace.asked = Some((question.clone(), revision));
            pace.asked_count += 1;
            (pace.in_flight, pace.resting) = (true, true);
            pace.asked_count
        };
        spawn_local(async move {
            let started_ms = Date::now();
            let outcome = ask(question.clone()).await.map(Rc::new);
            let rest_ms = (Date::now() - started_ms) * REST_PER_ANSWER_TIME;
            pace.borrow_mut().in_flight = false;
            set_answer.set(Some(Rc::new(Answer { question, outcome })));
            TimeoutFuture::new(rest_ms.clamp(SHORTEST_REST_MS, LONGEST_REST_MS) as u32).await;
            if pace.borrow().asked_count == turn {
                pace.borrow_mut().resting = false;
                render_again.force_update();
            }
        });
    });
    (*answer).clone()
}
