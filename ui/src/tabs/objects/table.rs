//! The objects or the pending promises, a page at a time. The kernel does the searching.

use super::choice::{Choice, Choose, Chooser, Focus, choosing};
use super::roster::{Roster, describe, holder_counts};
use super::roving::{rove, stop_id, tab_index};
use crate::components::{ErrorNotice, Pager, counted, format::count, switch};
use crate::state::Answer;
use cooperage_protocol::inspect::{Party, RefPage, RefQuery, RefRow};
use std::rc::Rc;
use web_sys::HtmlInputElement;
use yew::prelude::*;

const HOLDERS_PER_ROW: usize = 2;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub answer: Option<Rc<Answer<RefQuery, RefPage>>>,
    pub roster: Rc<Roster>,
    pub choice: Choice,
    pub chooser: Chooser,
}

impl Props {
    fn scope(&self, focus: &Focus) -> Html {
        let label = |party| self.roster.label(party);
        let (holder, owner) = focus.holder_and_owner();
        html! {
            <p class="objects-scope">
                if let Some(owner) = owner {
                    { if self.choice.promises { "decided by " } else { "owned by " } }{ label(owner) }{ " " }
                }
                if let Some(holder) = holder {
                    { "held by " }{ label(holder) }{ " " }
                }
                <button class="text-button" onclick={choosing(&self.chooser, || Choose::Everything)}>
                    { "Show all" }
                </button>
            </p>
        }
    }

    fn pager(&self, page: &RefPage) -> Html {
        let onward = |end| choosing(&self.chooser, move || Choose::PageAfter(end));
        html! {
            <Pager pages_before={self.choice.page_ends.len()} on_next={page.next.map(onward)}
                on_previous={choosing::<()>(&self.chooser, || Choose::PageBefore)} />
        }
    }

    fn row(&self, row: &RefRow, index: usize, is_stop: bool) -> Html {
        let (kref, roster) = (row.kref, &self.roster);
        let inspected = self.choice.inspected == Some(kref);
        let (tone, state, meaning) = describe(row.state);
        let interface = row.interface.as_ref().map(ToString::to_string);
        let is_root = roster.is_root(kref, &row.owner);
        let interface = interface.filter(|name| !is_root || name != "root");
        let vats = row.holders.iter().copied().map(Party::Vat);
        let holders = vats.chain(row.remote_holders.iter().cloned().map(Party::Peer));
        html! {
            // The button's click arrives here too.
            <tr class={classes!(inspected.then_some("inspected"))}
                onclick={choosing(&self.chooser, move || Choose::Inspect(Some(kref)))}>
                <th scope="row">
                    <button class="text-button code" id={stop_id("row", index)}
                        tabindex={tab_index(is_stop)} aria-current={inspected.then_some("true")}>
                        { kref.to_string() }
                    </button>
                    if let Some(name) = roster.names_of(kref).next() {
                        { " " }<bdi title={name.to_owned()}>{ name }</bdi>
                    }
                </th>
                if kref.as_object().is_some() {
                    <td title={interface.clone()}>
                        if is_root {
                            <span class="badge">{ "root" }</span>{ " " }
                        }
                        <bdi class="objects-alleged">{ interface.unwrap_or_default() }</bdi>
                    </td>
                } else {
                    <td>{ count(row.queued) }</td>
                }
                <td>{ roster.label(&row.owner) }</td>
                <td class="objects-holders">
                    if row.holders.len() + row.remote_holders.len() > HOLDERS_PER_ROW {
                        { holder_counts(row) }
                    } else {
                        { for holders.enumerate().map(|(index, holder)| html! {
                            <>{ if index > 0 { ", " } else { "" } }{ roster.label(&holder) }</>
                        }) }
                    }
                </td>
                <td class="objects-state"><span class={classes!("state", tone)} title={meaning}>{ state }</span></td>
                <td class="objects-number">{ count(row.references) }</td>
            </tr>
        }
    }

    fn rows(&self, query: &RefQuery, page: &RefPage) -> Html {
        let promises = query.promises == Some(true);
        if page.rows.is_empty() {
            let searched = query
                .search
                .as_ref()
                .is_some_and(|it| !it.trim().is_empty());
            let words = match (searched, promises) {
                _ if page.total > 0 => "All that was on this page has gone.",
                (true, _) => {
                    "Nothing matches. The search looks at krefs, pet names, interface names and owners."
                }
                (false, true) => "No promise is pending here.",
                (false, false) => {
                    "There are no objects here. An object shows once it has left its vat."
                }
            };
            return html! { <div class="empty"><p>{ words }</p></div> };
        }
        let inspected = |row: &RefRow| Some(row.kref) == self.choice.inspected;
        let stop = page.rows.iter().position(inspected).unwrap_or(0);
        let headings = if promises {
            ["Promise", "Messages", "Decider"]
        } else {
            ["Object", "Interface", "Owner"]
        };
        html! {
            <table class="table objects-table" onkeydown={rove("row", page.rows.len(), page.rows.len())}>
                <thead>
                    <tr>
                        { for headings.map(|heading| html! { <th scope="col">{ heading }</th> }) }
                        <th scope="col" class="objects-holders">{ "Held by" }</th>
                        <th scope="col" class="objects-state">{ "State" }</th>
                        <th scope="col" class="objects-number" title="Everything that keeps it alive">{ "Refs" }</th>
                    </tr>
                </thead>
                <tbody>
                    { for page.rows.iter().enumerate().map(|(index, row)| self.row(row, index, index == stop)) }
                </tbody>
            </table>
        }
    }
}

#[component]
pub fn RefTable(props: &Props) -> Html {
    let Props {
        answer,
        choice,
        chooser,
        ..
    } = props;
    let oninput = {
        let chooser = chooser.clone();
        move |event: InputEvent| {
            let input: HtmlInputElement = event.target_unchecked_into();
            chooser.dispatch(Choose::Search(input.value()));
        }
    };
    let on_kind = {
        let chooser = chooser.clone();
        Callback::from(move |promises| chooser.dispatch(Choose::Promises(promises)))
    };
    let is_current = answer
        .as_ref()
        .is_some_and(|it| it.question == choice.query());
    let (total, pager, body) = match answer.as_deref() {
        None => Default::default(),
        Some(Answer {
            outcome: Err(failure),
            ..
        }) => (
            String::new(),
            Html::default(),
            html! { <ErrorNotice message={failure.message.clone()} /> },
        ),
        Some(Answer {
            question,
            outcome: Ok(page),
        }) => {
            let noun = if question.promises == Some(true) {
                "pending promise"
            } else {
                "object"
            };
            (
                counted(page.total, noun),
                props.pager(page),
                props.rows(question, page),
            )
        }
    };
    html! {
        <section class="objects-list" aria-label="References" aria-busy={(!is_current).to_string()}>
            <div class="objects-toolbar">
                <div class="row">
                    { switch("Kind", ["Objects", "Pending promises"], choice.promises, on_kind) }
                    <input class="input grow" type="search" aria-label="Search references"
                        placeholder="kref, name, interface, owner" spellcheck="false" {oninput} />
                </div>
                <div class="row objects-summary">
                    <span class="objects-total">{ total }</span>
                    { choice.focus.as_ref().map(|focus| props.scope(focus)).unwrap_or_default() }
                    { pager }
                </div>
            </div>
            { body }
        </section>
    }
}
