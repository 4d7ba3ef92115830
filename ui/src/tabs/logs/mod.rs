//! The Logs tab: the newest lines that pass a filter, a page at a time. While the user is scrolled
//! up or the tab is hidden, the lines on show stand still.

mod filter;
mod line;
mod matches;

use crate::components::{empty_view, focus_on, format::count};
use crate::state::{KernelView, Live, use_kernel, use_logs, use_paced, use_tab_visible};
use crate::tabs::Tab;
use cooperage_protocol::inspect::LogRecord;
use filter::{Filter, FilterBar, Writer, writer_label};
use line::Line;
use matches::Matches;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use web_sys::Element;
use yew::prelude::*;

const PAGE_LINES: usize = 300;
/// Scroll positions are rounded, and so is the end of the list.
const SLACK_PX: i32 = 8;

#[component]
pub fn LogsTab() -> Html {
    html! { <Live tab={Tab::Logs}><LogsView /></Live> }
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Tail,
    Held { pages: usize },
}

#[component]
fn LogsView() -> Html {
    let (kernel, latest) = (use_kernel(), use_logs());
    let visible = use_tab_visible(Tab::Logs);
    let filter = use_state(Filter::default);
    let place = use_state_eq(|| Place::Tail);
    let cleared_through_id = use_state_eq(|| 0);
    let list = use_node_ref();
    let (follows, pages) = match *place {
        Place::Tail => (true, 1),
        Place::Held { pages } => (false, pages),
    };

    let on_show = use_mut_ref(Rc::<VecDeque<_>>::default);
    let latest_id = latest.back().map_or(0, |it| it.id);
    let due_id = use_paced((visible && follows).then_some(latest_id));
    if follows && due_id == Some(latest_id) {
        on_show.replace(latest.clone());
    }
    let log = on_show.borrow().clone();
    let newest_id = log.back().map_or(0, |it| it.id);
    let matches = use_mut_ref(Matches::default);
    let contents = (newest_id, (*filter).clone(), *cleared_through_id, pages);
    let page = use_memo(contents.clone(), |(_, filter, cleared_through_id, _)| {
        let mut matches = matches.borrow_mut();
        let lines = matches.update(&log, filter, *cleared_through_id);
        let earlier = lines.len().saturating_sub(pages * PAGE_LINES);
        let line = |it: &Rc<LogRecord>| html! { <Line key={it.id} record={it.clone()} /> };
        (
            lines[earlier..].iter().map(line).collect::<Html>(),
            earlier,
            lines.len(),
        )
    });
    let (lines, earlier, matching) = (*page).clone();
    let newest_vat = kernel.vats().iter().map(|vat| vat.id).max();
    let writers = use_memo((newest_id, newest_vat), |_| {
        writers(&kernel, &log, filter.writer)
    });

    // Earlier lines go in at the top, so the distance to the end is what must stay the same.
    let kept_distance_px = use_mut_ref(|| None);
    use_effect_with((contents, follows, visible), {
        let (list, kept_distance_px) = (list.clone(), kept_distance_px.clone());
        move |_| {
            let distance_px = kept_distance_px.take().or(follows.then_some(0));
            if let Some((list, distance_px)) = list.cast::<Element>().zip(distance_px) {
                list.set_scroll_top(list.scroll_height() - distance_px);
            }
        }
    });
    let onscroll = {
        let place = place.setter();
        move |event: Event| {
            let list: Element = event.target_unchecked_into();
            let below_px = list.scroll_height() - list.scroll_top() - list.client_height();
            place.set(if below_px > SLACK_PX {
                Place::Held { pages }
            } else {
                Place::Tail
            });
        }
    };
    let on_earlier = {
        let (list, place) = (list.clone(), place.setter());
        move |_| {
            let distance_px = |list: Element| list.scroll_height() - list.scroll_top();
            kept_distance_px.replace(list.cast().map(distance_px));
            focus_on(&list);
            place.set(Place::Held { pages: pages + 1 });
        }
    };
    let to_tail = {
        let place = place.setter();
        Callback::from(move |()| place.set(Place::Tail))
    };
    let on_jump = to_tail.reform({
        let list = list.clone();
        move |_| focus_on(&list)
    });
    let on_change = to_tail.reform({
        let filter = filter.setter();
        move |edited| filter.set(edited)
    });
    let total = log.len() - log.partition_point(|it| it.id <= *cleared_through_id);
    let on_clear = to_tail.reform(move |_| cleared_through_id.set(latest_id));

    html! {
        <div class="tool">
            <div class="tool-bar logs-bar">
                <button class="button" onclick={on_clear}>{ "Clear" }</button>
                <FilterBar filter={(*filter).clone()} writers={(*writers).clone()} {on_change} />
            </div>
            <div ref={list} class="logs-list" role="log" aria-label="Log lines" aria-live="off"
                tabindex="0" {onscroll}>
                if matching == 0 {
                    { empty(total) }
                } else if earlier > 0 {
                    <button class="button quiet logs-earlier" onclick={on_earlier}>
                        { format!("Show earlier lines ({})", count(earlier)) }
                    </button>
                }
                <ul>{ lines }</ul>
            </div>
            <div class="tool-summary">
                <span>{ format!("{} of {} lines", count(matching), count(total)) }</span>
                if !follows {
                    <button class="log-more" onclick={on_jump}>
                        { if latest_id > newest_id { "Jump to new lines" } else { "Jump to the end" } }
                    </button>
                }
            </div>
        </div>
    }
}

/// The vats that run, those that have ended but left lines, and the one that is chosen.
fn writers(
    kernel: &KernelView,
    log: &VecDeque<Rc<LogRecord>>,
    chosen: Option<Writer>,
) -> BTreeMap<Writer, String> {
    let running = (kernel.vats().iter()).map(|vat| (Some(vat.id), Some(vat.name.as_str())));
    let logged = (log.iter()).map(|it| (it.entry.vat_id, it.entry.vat_name.as_deref()));
    let mut writers = BTreeMap::new();
    for (writer, name) in running.chain(logged).chain(chosen.map(|it| (it, None))) {
        writers
            .entry(writer)
            .or_insert_with(|| writer_label(writer, name));
    }
    writers
}

fn empty(total: usize) -> Html {
    let (title, advice) = if total > 0 {
        (
            "No line matches",
            "Change the search, the vat or the level.",
        )
    } else {
        (
            "No log lines",
            "What vats write to their console appears here, with their errors and unhandled rejections.",
        )
    };
    empty_view(title, advice)
}
