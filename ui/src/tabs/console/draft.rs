//! What is being typed in a form, and what was sent from it before. As in a shell, the arrow keys
//! go back through those, and coming forward again gives back the unsent draft.

use std::{cell::RefCell, collections::VecDeque, rc::Rc};
use wasm_bindgen::JsCast;
use web_sys::{HtmlInputElement, HtmlTextAreaElement};
use yew::prelude::*;

const MAX_REMEMBERED: usize = 100;

#[derive(Default)]
struct History<T> {
    /// The newest first.
    sent: VecDeque<T>,
    /// Which of them is on show, and the draft that it has displaced.
    recalled: Option<(usize, T)>,
}

impl<T: Clone + PartialEq> History<T> {
    fn earlier(&mut self, shown: &T) -> Option<T> {
        let index = match &self.recalled {
            Some((index, _)) => index + 1,
            // A form keeps what it sent, and recalling that would seem to do nothing.
            None => usize::from(self.sent.front() == Some(shown)),
        };
        let entry = self.sent.get(index)?.clone();
        let draft = self
            .recalled
            .take()
            .map_or_else(|| shown.clone(), |it| it.1);
        self.recalled = Some((index, draft));
        Some(entry)
    }

    fn later(&mut self) -> Option<T> {
        let (index, draft) = self.recalled.take()?;
        let newest = usize::from(self.sent.front() == Some(&draft));
        if index <= newest {
            return Some(draft);
        }
        self.recalled = Some((index - 1, draft));
        self.sent.get(index - 1).cloned()
    }
}

#[derive(Clone)]
pub struct Draft<T> {
    /// Shared, so that a handler from an earlier render still sees the latest keystroke.
    current: Rc<RefCell<T>>,
    history: Rc<RefCell<History<T>>>,
    render: UseForceUpdateHandle,
}

impl<T: Clone + PartialEq + 'static> Draft<T> {
    pub fn get(&self) -> T {
        self.current.borrow().clone()
    }

    pub fn edit(&self, change: impl FnOnce(&mut T)) {
        change(&mut self.current.borrow_mut());
        self.render.force_update();
    }

    pub fn on_input(&self, field: fn(&mut T) -> &mut String) -> Callback<InputEvent> {
        let draft = self.clone();
        Callback::from(move |event: InputEvent| {
            let input: HtmlInputElement = event.target_unchecked_into();
            let area = input.dyn_ref::<HtmlTextAreaElement>();
            let text = area.map_or_else(|| input.value(), HtmlTextAreaElement::value);
            draft.edit(|it| *field(it) = text);
        })
    }

    pub fn remember(&self, sent: T) {
        let mut history = self.history.borrow_mut();
        history.recalled = None;
        history.sent.retain(|it| *it != sent);
        history.sent.truncate(MAX_REMEMBERED - 1);
        history.sent.push_front(sent);
    }

    /// Says whether the key brought back another draft.
    pub fn recall(&self, event: &KeyboardEvent) -> bool {
        let is_modified =
            event.shift_key() || event.alt_key() || event.ctrl_key() || event.meta_key();
        let recalled = match event.key().as_str() {
            _ if is_modified || event.is_composing() => None,
            "ArrowUp" => self.history.borrow_mut().earlier(&self.get()),
            "ArrowDown" => self.history.borrow_mut().later(),
            _ => None,
        };
        let Some(recalled) = recalled else {
            return false;
        };
        event.prevent_default();
        self.edit(|it| *it = recalled);
        true
    }
}

#[hook]
pub fn use_draft<T>() -> Draft<T>
where
    T: Default + 'static,
{
    Draft {
        current: use_mut_ref(T::default),
        history: use_mut_ref(History::default),
        render: use_force_update(),
    }
}
