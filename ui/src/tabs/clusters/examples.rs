//! The examples that the extension carries, a card for each.

use super::web::{Example, packaged_examples};
use crate::components::ErrorNotice;
use yew::{prelude::*, suspense::use_future};

#[derive(PartialEq, Properties)]
pub struct Props {
    pub on_open: Callback<String>,
}

#[component]
pub fn Examples(props: &Props) -> HtmlResult {
    let examples = use_future(packaged_examples)?;
    let card = |(index, example): (usize, &Example)| {
        let (name, id) = (example.name.clone(), format!("example-{index}"));
        html! {
            <li>
                <button class="example" aria-label={format!("Open {name}")} aria-describedby={id.clone()}
                    onclick={props.on_open.reform(move |_| name.clone())}>
                    <span class="example-name">{ &example.name }</span>
                    <span {id} class="muted">{ with_code(&example.description) }</span>
                </button>
            </li>
        }
    };
    Ok(html! {
        <section class="stack" aria-labelledby="examples-title">
            <h2 id="examples-title">{ "Examples" }</h2>
            { match &*examples {
                Ok(examples) => html! {
                    <ul class="examples">{ for examples.iter().enumerate().map(card) }</ul>
                },
                Err(failure) => html! { <ErrorNotice message={failure.message.clone()} /> },
            } }
        </section>
    })
}

/// A description comes from a README, where code is between backticks.
fn with_code(text: &str) -> Html {
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => html! { { part } },
        _ => html! { <code class="code">{ part }</code> },
    };
    text.split('`').enumerate().map(part).collect()
}
