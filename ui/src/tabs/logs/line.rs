//! One log line. A long one shows its beginning, which has room for an ordinary stack, until the
//! user asks for the rest.

use super::filter::writer_label;
use crate::components::format::clock_time;
use cooperage_protocol::{inspect::LogRecord, worker::LogLevel};
use std::rc::Rc;
use yew::prelude::*;

const FOLDED_LINES: usize = 8;
const FOLDED_CHARS: usize = 500;

#[derive(Properties)]
pub struct Props {
    pub record: Rc<LogRecord>,
}

/// A record never changes.
impl PartialEq for Props {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.record, &other.record)
    }
}

fn beginning(text: &str) -> &str {
    let by_lines = text.match_indices('\n').nth(FOLDED_LINES - 1);
    let by_chars = text.char_indices().nth(FOLDED_CHARS);
    let ends = [by_lines.map(|it| it.0), by_chars.map(|it| it.0)];
    &text[..ends.into_iter().flatten().min().unwrap_or(text.len())]
}

#[component]
pub fn Line(Props { record }: &Props) -> Html {
    let unfolded = use_state(|| false);
    let (entry, is_unfolded) = (&record.entry, *unfolded);
    let level = match entry.level {
        LogLevel::Debug => "debug",
        LogLevel::Log => "log",
        LogLevel::Info => "info",
        LogLevel::Warn => "warn",
        LogLevel::Error => "error",
    };
    let writer = writer_label(entry.vat_id, entry.vat_name.as_deref());
    let text = entry.text.to_string();
    let folded = beginning(&text);
    html! {
        <li class={classes!("log-line", level)}>
            <span class="log-time">{ clock_time(record.time_ms) }</span>
            <bdi class="log-writer" title={writer.clone()}>{ writer }</bdi>
            <span class="log-level">{ level }</span>
            <div class="log-text">
                <bdi>{ if is_unfolded { &text } else { folded } }</bdi>
                if folded.len() < text.len() {
                    <button class="log-more" aria-expanded={is_unfolded.to_string()}
                        onclick={move |_| unfolded.set(!is_unfolded)}>
                        { if is_unfolded { "Show less" } else { "Show all" } }
                    </button>
                }
            </div>
        </li>
    }
}
