//! The sequence diagram: a list box of which only the rows near the viewport are in the page.
//! It follows the newest row until the user scrolls up or selects one, and then holds its place.

use super::arrow::{self, Context};
use super::{crank::Crank, lanes::Names, rows::Row, rows::Sheet};
use std::rc::Rc;
use web_sys::Element;
use yew::prelude::*;

/// The heading of the lanes is as high as a row.
const ROW_PX: i32 = 28;
/// Enough for a tall screen, so that resizing needs no attention.
const DRAWN_ROWS: usize = 96;
const ROWS_ABOVE: usize = 12;
const ROWS_PER_PAGE: usize = 15;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub list: NodeRef,
    pub sheet: Rc<Sheet>,
    pub names: Names,
    pub selected_id: Option<u64>,
    pub cause_ids: Vec<u64>,
    pub on_select: Callback<Option<Crank>>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Position {
    top_row: usize,
    scrolled_up: bool,
}

impl Position {
    fn of(list: &Element) -> Self {
        let below_px = list.scroll_height() - list.scroll_top() - list.client_height();
        Self {
            top_row: (list.scroll_top().max(0) / ROW_PX) as usize,
            scrolled_up: below_px > ROW_PX / 2,
        }
    }
}

fn offset_px(index: usize) -> i32 {
    index as i32 * ROW_PX
}

/// Rows come and go above the viewport as old cranks are dropped and gaps are filled.
fn hold_place(list: &Element, top_row: usize, before: &Sheet, now: &Sheet) {
    if let Some(row) = before.rows.get(top_row)
        && now.index_of(row.id()) != top_row
    {
        list.set_scroll_top(offset_px(now.index_of(row.id())) + list.scroll_top() % ROW_PX);
    }
}

fn reveal(list: &Element, index: usize) {
    let least_px = offset_px(index + 2) - list.client_height();
    list.set_scroll_top(list.scroll_top().max(least_px).min(offset_px(index)));
}

/// `None` for a key that does not move the selection.
fn crank_for_key<'a>(sheet: &'a Sheet, selected_id: Option<u64>, key: &str) -> Option<&'a Crank> {
    let cranks = || sheet.rows.iter().filter_map(Row::crank);
    let up = |id, steps| cranks().rev().filter(|it| it.id < id).take(steps).last();
    let down = |id, steps| cranks().filter(|it| it.id > id).take(steps).last();
    match (key, selected_id) {
        ("Home", _) => cranks().next(),
        ("End", _) | ("ArrowUp" | "ArrowDown", None) => cranks().next_back(),
        ("ArrowUp", Some(id)) => up(id, 1),
        ("ArrowDown", Some(id)) => down(id, 1),
        ("PageUp", Some(id)) => up(id, ROWS_PER_PAGE),
        ("PageDown", Some(id)) => down(id, ROWS_PER_PAGE),
        _ => None,
    }
}

#[component]
pub fn Diagram(props: &Props) -> Html {
    let (sheet, selected_id) = (&props.sheet, props.selected_id);
    let node = props.list.clone();
    let position = use_state_eq(Position::default);
    let follows = !position.scrolled_up && selected_id.is_none();
    let selected_index = selected_id
        .map(|id| sheet.index_of(id))
        .filter(|&index| sheet.rows.get(index).map(Row::id) == selected_id);

    let drawn = use_mut_ref(|| (sheet.clone(), None));
    use_effect_with((sheet.clone(), selected_id), {
        let (node, position) = (node.clone(), position.clone());
        move |now| {
            let (sheet_before, selected_before) = drawn.replace(now.clone());
            let Some(list) = node.cast::<Element>() else {
                return;
            };
            if follows {
                list.set_scroll_top(list.scroll_height());
            } else {
                hold_place(&list, position.top_row, &sheet_before, &now.0);
            }
            if let Some(index) = selected_index.filter(|_| selected_before != selected_id) {
                reveal(&list, index);
            }
            position.set(Position::of(&list));
        }
    });

    let onscroll = {
        let position = position.setter();
        move |event: Event| position.set(Position::of(&event.target_unchecked_into()))
    };
    let onkeydown = {
        let (sheet, on_select) = (sheet.clone(), props.on_select.clone());
        move |event: KeyboardEvent| {
            if let Some(crank) = crank_for_key(&sheet, selected_id, &event.key()) {
                event.prevent_default();
                on_select.emit(Some(crank.clone()));
            } else if event.key() == "Escape" {
                on_select.emit(None);
            }
        }
    };

    let last_window = sheet.rows.len().saturating_sub(DRAWN_ROWS);
    let first = if follows {
        last_window
    } else {
        position.top_row.saturating_sub(ROWS_ABOVE).min(last_window)
    };
    let active = selected_index.filter(|index| (first..first + DRAWN_ROWS).contains(index));
    let context = Context {
        lanes: &sheet.lanes,
        names: &props.names,
        row_count: sheet.rows.len(),
        selected_id,
        cause_ids: &props.cause_ids,
        on_select: &props.on_select,
    };
    let rows = sheet.rows.iter().enumerate().skip(first).take(DRAWN_ROWS);
    let lane = |party| {
        let name = props.names.of(party);
        html! { <bdi title={name.clone()}>{ name }</bdi> }
    };
    let measures = format!("--row: {ROW_PX}px; --lanes: {}", sheet.lanes.len().max(1));
    let extent = format!(
        "height: {}px; padding-top: {}px",
        offset_px(sheet.rows.len()),
        offset_px(first)
    );
    html! {
        <div ref={node} class="trace-diagram" style={measures} role="listbox" aria-label="Cranks"
            tabindex="0" aria-activedescendant={active.and(selected_id).map(arrow::element_id)}
            {onscroll} {onkeydown}>
            <div class="trace-lanes" aria-hidden="true">{ for sheet.lanes.iter().map(lane) }</div>
            <div class="trace-rows" style={extent}>
                { for rows.map(|(index, row)| arrow::draw(&context, index, row)) }
            </div>
        </div>
    }
}
