//! The Trace tab: records cranks and draws them as a sequence diagram, with a lane for each vat.

mod arrow;
mod crank;
mod details;
mod diagram;
mod export;
mod filter_bar;
mod lanes;
mod recorder;
mod recording;
mod rows;

use crate::client::trace;
use crate::components::{ErrorNotice, download, empty_view, format::count};
use crate::state::{Live, use_kernel, use_paced};
use crate::tabs::Tab;
use crank::Crank;
use details::Details;
use diagram::Diagram;
use filter_bar::FilterBar;
use lanes::{Names, use_names};
use recorder::{Recorder, use_recorder};
use rows::{Filter, Sheet};
use yew::prelude::*;

#[component]
pub fn TraceTab() -> Html {
    html! { <Live tab={Tab::Trace}><TraceView /></Live> }
}

#[component]
fn TraceView() -> Html {
    let kernel = use_kernel();
    let reachable = kernel.overview.is_some() && kernel.unreachable.is_none();
    let tracing = reachable && kernel.overview.as_ref().is_some_and(|it| it.tracing);
    let recorder = use_recorder(tracing, reachable);
    let names = use_names(&kernel);
    let filter = use_state(Filter::default);
    let selected = use_state_eq(|| None::<Crank>);
    let list = use_node_ref();
    let on_select = use_callback(selected.setter(), |crank, selected| selected.set(crank));

    let recording = &recorder.recording;
    let needle = filter.text.trim().to_lowercase();
    let named: Vec<_> = (kernel.names().iter())
        .filter(|it| !needle.is_empty() && it.name.to_lowercase().contains(&needle))
        .map(|it| it.kref)
        .collect();
    let paced_version = use_paced(recording.version);
    let version = paced_version.max(recording.replaced_at);
    let sheet = use_memo(
        (version, (*filter).clone(), names.clone(), named),
        |(_, filter, names, named)| Sheet::new(recording, filter, names, named),
    );
    let causes = selected.iter().flat_map(|it| recording.causes_of(it));
    let cause_ids: Vec<_> = causes.map(|it| it.id).collect();

    // The kernel forgets the request when the connection drops.
    let is_mine = tracing && *recorder.asked;
    let action = |act: Box<dyn Fn(&Recorder)>| {
        let recorder = recorder.clone();
        move |_: MouseEvent| act(&recorder)
    };
    let on_record = action(Box::new(move |it| it.record(!is_mine)));
    let on_pause = action(Box::new(Recorder::toggle_pause));
    let on_clear = action(Box::new({
        let on_select = on_select.clone();
        move |it| {
            on_select.emit(None);
            it.clear();
        }
    }));
    let on_export = action(Box::new({
        let names = names.clone();
        move |it| export(it, names.clone())
    }));
    let (paused, total) = (*recorder.paused, sheet.total_cranks);
    let dismiss = recorder.failure.setter();

    html! {
        <div class="tool">
            <div class="tool-bar">
                <button class={classes!("button", (!is_mine).then_some("primary"))} onclick={on_record}>
                    { if is_mine { "Stop" } else { "Record" } }
                </button>
                <button class="button" onclick={on_pause}>{ if paused { "Resume" } else { "Pause" } }</button>
                <button class="button" onclick={on_clear}>{ "Clear" }</button>
                <button class="button" onclick={on_export} disabled={total == 0}
                    title="Save every recorded crank as a Chrome trace-event file">{ "Export" }</button>
                <FilterBar {filter} names={names.clone()} />
            </div>
            if let Some(failure) = &*recorder.failure {
                <ErrorNotice message={failure.message.clone()}
                    on_dismiss={Callback::from(move |()| dismiss.set(None))} />
            }
            <div class="trace-body">
                if sheet.rows.is_empty() {
                    { empty(total, tracing, paused) }
                } else {
                    <Diagram list={list.clone()} sheet={sheet.clone()} names={names.clone()} {cause_ids}
                        selected_id={selected.as_ref().map(|it| it.id)} on_select={on_select.clone()} />
                }
                if let Some(crank) = (*selected).clone() {
                    <Details {crank} recording={recording.clone()} {names} {list} {on_select} />
                }
            </div>
            { summary(&sheet, tracing, paused) }
        </div>
    }
}

fn export(recorder: &Recorder, names: Names) {
    recorder.attempt(async move |_| {
        let records = trace::get_trace().await?;
        let cranks: Vec<_> = records.into_iter().map(Crank::from).collect();
        download("cooperage-trace.json", &export::trace_file(&cranks, &names));
        Ok(())
    });
}

fn empty(total: usize, tracing: bool, paused: bool) -> Html {
    let (title, advice) = if total > 0 {
        ("No crank matches", "Change the filter to see more.")
    } else if paused {
        ("The view is paused", "Resume to see what is recorded.")
    } else if tracing {
        (
            "Waiting for messages",
            "Launch a cluster, or send a message from the Console.",
        )
    } else {
        (
            "Nothing is recorded",
            "Press Record to see the messages between vats, and what caused each.",
        )
    };
    empty_view(title, advice)
}

fn summary(sheet: &Sheet, tracing: bool, paused: bool) -> Html {
    let state = match (tracing, paused) {
        (true, false) => "Recording",
        (true, true) => "Recording, view paused",
        (false, false) => "Not recording",
        (false, true) => "Not recording, view paused",
    };
    let (shown, total) = (count(sheet.shown_cranks), count(sheet.total_cranks));
    html! {
        <div class="tool-summary">
            <span role="status" class={classes!("state", tracing.then_some("bad"))}>{ state }</span>
            <span>{ format!("{shown} of {total} cranks") }</span>
            if sheet.missing_cranks > 0 {
                <span>{ format!("{} not loaded", count(sheet.missing_cranks)) }</span>
            }
        </div>
    }
}
