//! What a first visit sees, and any visit while nothing runs: what this is, and the demo.

use crate::tabs::Tab;
use yew::prelude::*;

fn purpose(tab: Tab) -> &'static str {
    match tab {
        Tab::Clusters => "Launch, restart and upgrade vats.",
        Tab::Objects => "See who holds what, and why.",
        Tab::Console => "Send an object a message.",
        Tab::Trace => "Follow messages to their causes.",
        Tab::Logs => "Read what vats print and throw.",
        Tab::Storage => "Browse and export what is stored.",
    }
}

#[derive(PartialEq, Properties)]
pub struct Props {
    pub on_demo: Callback<()>,
}

#[component]
pub fn Welcome(props: &Props) -> Html {
    html! {
        <section class="welcome" aria-labelledby="welcome-title">
            <div class="stack">
                <h2 id="welcome-title">{ "Welcome to Cooperage" }</h2>
                <p>
                    { "Cooperage runs JavaScript programs that do not trust each other. Each is a " }
                    <dfn>{ "vat" }</dfn>
                    { ": it can reach only the objects it is handed, and what it stores survives any \
                       crash. Vats that are launched together form a " }
                    <dfn>{ "cluster" }</dfn>{ "." }
                </p>
                <div class="row">
                    <button class="button primary" onclick={props.on_demo.reform(drop)}>{ "Launch demo" }</button>
                    <span class="muted">{ "Nothing is running yet." }</span>
                </div>
            </div>
            <dl>
                { for Tab::ALL.iter().map(|&tab| html! {
                    <><dt>{ tab.title() }</dt><dd class="muted">{ purpose(tab) }</dd></>
                }) }
            </dl>
        </section>
    }
}
