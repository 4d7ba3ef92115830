//! Small pieces of markup and behaviour that the inspecting tabs have in common.

use web_sys::HtmlElement;
use yew::prelude::*;

/// One entry of a `<dl class="facts">`.
pub fn fact(term: &str, value: Html) -> Html {
    html! { <><dt>{ term }</dt><dd>{ value }</dd></> }
}

/// A choice between two views. The second is the one that `true` stands for.
pub fn switch(name: &'static str, views: [&str; 2], chosen: bool, choose: Callback<bool>) -> Html {
    let view = |second: bool| {
        html! {
            <button class="button quiet" aria-pressed={(chosen == second).to_string()}
                onclick={choose.reform(move |_| second)}>{ views[usize::from(second)] }</button>
        }
    };
    html! { <div class="switch" role="group" aria-label={name}>{ view(false) }{ view(true) }</div> }
}

pub fn empty_view(title: &str, advice: &str) -> Html {
    html! { <div class="empty"><h2>{ title }</h2><p>{ advice }</p></div> }
}

/// For when a button leaves the page as it is pressed, and would take the focus with it.
pub fn focus_on(node: &NodeRef) {
    if let Some(element) = node.cast::<HtmlElement>() {
        let _ = element.focus();
    }
}
