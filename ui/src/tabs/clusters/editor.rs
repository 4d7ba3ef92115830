//! A `<textarea>` with line numbers, which shows a fault where it is. Under the textarea lies an
//! invisible copy of its text: that gives it its size, and carries the mark and the message.

use super::place::token_at;
use crate::client::Failure;
use web_sys::{Element, HtmlTextAreaElement};
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub text: AttrValue,
    /// What is wrong with this very text.
    pub fault: Option<Failure>,
    /// The id of the element that says the same in full.
    pub described_by: AttrValue,
    pub autofocus: bool,
    /// For the textarea.
    pub node: NodeRef,
    pub on_edit: Callback<String>,
}

/// Puts the caret on the fault.
pub fn go_to(node: &NodeRef, text: &str, fault: &Failure) -> Option<()> {
    let token = token_at(text, fault.position?);
    let units = |offset| u32::try_from(text[..offset].encode_utf16().count()).ok();
    let area = node.cast::<HtmlTextAreaElement>()?;
    area.set_selection_range(units(token.start)?, units(token.end)?)
        .ok()?;
    area.focus().ok()?;
    reveal(node)
}

/// Scrolls the editor, and nothing around it, until the fault's mark is in view.
fn reveal(area: &NodeRef) -> Option<()> {
    let editor = area.cast::<Element>()?.parent_element()?;
    let mark = editor.query_selector("mark").ok()??;
    editor.scroll_to_with_x_and_y(0.0, 0.0);
    let (frame, mark) = (
        editor.get_bounding_client_rect(),
        mark.get_bounding_client_rect(),
    );
    let (x, y) = (mark.left() - frame.left(), mark.top() - frame.top());
    editor.scroll_to_with_x_and_y(x - frame.width() * 0.75, y - frame.height() / 2.0);
    Some(())
}

#[component]
pub fn Editor(props: &Props) -> Html {
    let text = props.text.as_str();
    let line_count = text.matches('\n').count() + 1;
    let placed = (props.fault.as_ref()).and_then(|it| Some((it.position?, &it.message)));
    let area = props.node.clone();
    use_effect_with(placed.map(|it| it.0), move |position| {
        // The view is never taken from someone who is typing.
        let active = gloo::utils::document().active_element();
        if position.is_some() && active != area.cast() {
            reveal(&area);
        }
    });
    let copy = match placed {
        None => html! { { text } },
        Some((position, message)) => {
            let token = token_at(text, position);
            let line_end = text[token.end..].find('\n');
            let line_end = line_end.map_or(text.len(), |end| token.end + end);
            let place = format!(" (line {}, column {})", position.line, position.column);
            // The labels before the cause say where it is, which the mark already shows.
            let cause = message.trim_end_matches(&place).rsplit(": ").next();
            html! {
                <>
                    { &text[..token.start] }
                    <mark class="editor-fault">{ &text[token.clone()] }</mark>
                    { &text[token.end..line_end] }
                    <span class="editor-message">{ cause.unwrap_or_default() }</span>
                    { &text[line_end..] }
                </>
            }
        }
    };
    let numbers: String = (1..=line_count).map(|line| format!("{line}\n")).collect();
    let oninput = props
        .on_edit
        .reform(|event: InputEvent| event.target_unchecked_into::<HtmlTextAreaElement>().value());
    html! {
        <div class="editor code">
            <div class="editor-numbers" aria-hidden="true">{ numbers }</div>
            <div class="editor-copy" aria-hidden="true">
                if let Some((position, _)) = placed {
                    <div class="editor-line" style={format!("--row: {}", position.line)} />
                }
                { copy }{ "\n " }
            </div>
            <textarea ref={props.node.clone()} aria-label="Cluster file" value={props.text.clone()}
                aria-invalid={props.fault.is_some().to_string()} aria-describedby={props.described_by.clone()}
                wrap="off" spellcheck="false" autocapitalize="off" autofocus={props.autofocus} {oninput} />
        </div>
    }
}
