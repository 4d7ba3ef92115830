//! Which log lines are shown, and the controls that choose them.

use crate::components::party_text;
use cooperage_protocol::ids::VatId;
use cooperage_protocol::inspect::{LogRecord, Party};
use cooperage_protocol::worker::LogLevel;
use std::collections::BTreeMap;
use web_sys::{HtmlInputElement, HtmlSelectElement};
use yew::prelude::*;

const LEVELS: [(LogLevel, &str); 5] = [
    (LogLevel::Debug, "All levels"),
    (LogLevel::Log, "Log and above"),
    (LogLevel::Info, "Info and above"),
    (LogLevel::Warn, "Warnings and errors"),
    (LogLevel::Error, "Errors"),
];

/// A vat, or with `None` the kernel itself.
pub type Writer = Option<VatId>;

pub fn writer_label(writer: Writer, name: Option<&str>) -> String {
    party_text(&writer.map_or(Party::Kernel, Party::Vat), name)
}

#[derive(Clone, PartialEq)]
pub struct Filter {
    pub search: String,
    pub writer: Option<Writer>,
    pub least_level: LogLevel,
}

impl Default for Filter {
    fn default() -> Self {
        Self {
            search: String::new(),
            writer: None,
            least_level: LogLevel::Debug,
        }
    }
}

impl Filter {
    pub fn passes(&self, record: &LogRecord) -> bool {
        let (entry, search) = (&record.entry, self.search.trim());
        let has_it = |text: &str| text.to_lowercase().contains(&search.to_lowercase());
        entry.level >= self.least_level
            && self.writer.is_none_or(|writer| writer == entry.vat_id)
            && (search.is_empty() || has_it(&entry.text.to_string()))
    }
}

#[derive(PartialEq, Properties)]
pub struct Props {
    pub filter: Filter,
    pub writers: BTreeMap<Writer, String>,
    pub on_change: Callback<Filter>,
}

fn chosen(event: &Event) -> String {
    event.target_unchecked_into::<HtmlSelectElement>().value()
}

#[component]
pub fn FilterBar(props: &Props) -> Html {
    let filter = &props.filter;
    let edit = |change: fn(&mut Filter, &Event)| {
        let filter = filter.clone();
        props.on_change.reform(move |event: Event| {
            let mut edited = filter.clone();
            change(&mut edited, &event);
            edited
        })
    };
    let on_search = edit(|it, event| {
        it.search = event.target_unchecked_into::<HtmlInputElement>().value();
    });
    let on_writer = edit(|it, event| {
        let value = chosen(event);
        it.writer = (!value.is_empty()).then(|| value.parse().ok());
    });
    let on_level = edit(|it, event| {
        let value = chosen(event);
        if let Some(&(level, _)) = LEVELS.iter().find(|(_, label)| *label == value) {
            it.least_level = level;
        }
    });
    let writer = |(&writer, label): (&Writer, &String)| {
        let value = writer.map_or("kernel".into(), |id| id.to_string());
        html! {
            <option key={value.clone()} value={value.clone()} selected={filter.writer == Some(writer)}>
                { label }
            </option>
        }
    };
    let level = |&(level, label): &(LogLevel, &'static str)| {
        html! { <option value={label} selected={filter.least_level == level}>{ label }</option> }
    };
    html! {
        <>
            <input class="input" type="search" aria-label="Search logs" placeholder="Search"
                value={filter.search.clone()} oninput={on_search.reform(Event::from)} />
            <select class="input" aria-label="Logs of vat" onchange={on_writer}>
                <option value="" selected={filter.writer.is_none()}>{ "All vats" }</option>
                <>{ for props.writers.iter().map(writer) }</>
            </select>
            <select class="input" aria-label="Log level" onchange={on_level}>
                { for LEVELS.iter().map(level) }
            </select>
        </>
    }
}
