//! The Rust side of `sdk/src/protocol/transport.ts`. Whatever a transport throws, rejects with or
//! wrongly returns ends the one start, dial or pipe that it is about.

use crate::driver::Inbox;
use crate::js::{describe, from_js, property, to_js};
use crate::platform::{Platform, settle, warn_if_thrown};
use cooperage_kernel::io::{Input, NetEffect, NetInput, PipeId, Ticket};
use cooperage_protocol::remote::TransportSettings;
use futures::StreamExt;
use futures::channel::{mpsc, oneshot};
use js_sys::{Object, Reflect, Uint8Array};
use std::{cell::RefCell, collections::BTreeMap, rc::Rc};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;
use web_sys::{AbortController, AbortSignal};

#[wasm_bindgen]
extern "C" {
    #[derive(Clone)]
    type Transport;

    #[wasm_bindgen(method, catch)]
    fn dial(
        this: &Transport,
        peer_id: &str,
        addresses: &JsValue,
        signal: &AbortSignal,
    ) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn stop(this: &Transport) -> Result<JsValue, JsValue>;

    #[derive(Clone)]
    type Pipe;

    #[wasm_bindgen(method, catch)]
    fn send(this: &Pipe, frame: &Uint8Array) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn receive(this: &Pipe) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn close(this: &Pipe) -> Result<(), JsValue>;

    #[wasm_bindgen(catch, js_namespace = crypto, js_name = getRandomValues)]
    fn get_random_values(bytes: &mut [u8]) -> Result<(), JsValue>;
}

pub fn entropy() -> Option<[u8; 32]> {
    let mut seed = [0; 32];
    get_random_values(&mut seed).ok().map(|()| seed)
}

/// Dropping it closes the pipe.
struct OpenPipe(Pipe, mpsc::UnboundedSender<Vec<u8>>);

impl Drop for OpenPipe {
    fn drop(&mut self) {
        warn_if_thrown("closing a pipe", self.0.close());
    }
}

/// No borrow of this lasts over a call into JavaScript, which may call back.
#[derive(Default)]
struct Open {
    run: Option<Ticket>,
    transport: Option<Transport>,
    /// Dropping it has the run's task stop its transport.
    stopper: Option<oneshot::Sender<()>>,
    /// Ends once the last run's transport has freed its ports.
    stopped: Option<oneshot::Receiver<()>>,
    dials: BTreeMap<Ticket, AbortController>,
    pipes: BTreeMap<PipeId, OpenPipe>,
    last_pipe: u64,
}

#[derive(Clone)]
pub struct Network {
    platform: Rc<Platform>,
    inbox: Inbox,
    open: Rc<RefCell<Open>>,
}

impl Network {
    pub fn new(platform: Rc<Platform>, inbox: Inbox) -> Self {
        Self {
            platform,
            inbox,
            open: Rc::default(),
        }
    }

    pub fn carry_out(&self, effect: NetEffect) {
        match effect {
            NetEffect::Start(run, settings) => self.start(run, settings),
            NetEffect::Stop => self.stop(),
            NetEffect::Dial(dial, peer, addresses) => self.dial(dial, &peer, &addresses),
            NetEffect::CancelDial(dial) => {
                let controller = self.open.borrow_mut().dials.remove(&dial);
                controller.iter().for_each(AbortController::abort);
            }
            NetEffect::Send(id, frame) => {
                if let Some(OpenPipe(_, frames)) = self.open.borrow().pipes.get(&id) {
                    // This fails only once a write has, which the kernel is yet to hear of.
                    let _ = frames.unbounded_send(frame);
                }
            }
            NetEffect::Close(id) => {
                let pipe = self.open.borrow_mut().pipes.remove(&id);
                drop(pipe);
            }
        }
    }

    fn report(&self, input: NetInput) {
        self.inbox.input(Input::Net(input));
    }

    fn is_current(&self, run: Ticket) -> bool {
        self.open.borrow().run == Some(run)
    }

    fn stop(&self) {
        let mut open = self.open.borrow_mut();
        (open.run, open.transport, open.stopper) = (None, None, None);
        let (dials, pipes) = (
            std::mem::take(&mut open.dials),
            std::mem::take(&mut open.pipes),
        );
        drop(open);
        dials.values().for_each(AbortController::abort);
        drop(pipes);
    }

    fn start(&self, run: Ticket, settings: TransportSettings) {
        self.stop();
        let ((stopper, must_stop), (has_stopped, stopped)) =
            (oneshot::channel(), oneshot::channel());
        let (this, mut open) = (self.clone(), self.open.borrow_mut());
        (open.run, open.stopper) = (Some(run), Some(stopper));
        let last_stopped = open.stopped.replace(stopped);
        spawn_local(async move {
            if let Some(last_stopped) = last_stopped {
                let _ = last_stopped.await;
            }
            if this.is_current(run) {
                this.serve(run, &settings, must_stop).await;
            }
            drop(has_stopped);
        });
    }

    async fn serve(&self, run: Ticket, settings: &TransportSettings, end: oneshot::Receiver<()>) {
        let started = self
            .platform
            .start_transport(&to_js(settings), &self.events(run));
        let transport: Transport = match settle(started).await {
            Ok(transport) => transport.unchecked_into(),
            Err(error) => return self.report(NetInput::Started(run, Err(describe(&error)))),
        };
        if self.is_current(run) {
            self.open.borrow_mut().transport = Some(transport.clone());
            self.report(NetInput::Started(run, Ok(())));
        }
        let _ = end.await;
        let stopped = settle(transport.stop()).await;
        warn_if_thrown("stopping the transport", stopped.map(drop));
    }

    /// The functions are owned by JavaScript, which may still call them after the run.
    fn events(&self, run: Ticket) -> JsValue {
        let (for_pipe, for_state) = (self.clone(), self.clone());
        let on_pipe = move |pipe: JsValue| for_pipe.adopt(run, pipe.unchecked_into(), None);
        let on_state = move |state: JsValue| match from_js(&state) {
            Ok(state) => for_state.report(NetInput::State(run, state)),
            Err(cause) => warn_if_thrown("reading the transport's state", Err(cause.into())),
        };
        let events = Object::new();
        for (name, handler) in [
            ("onPipe", Closure::<dyn Fn(JsValue)>::new(on_pipe)),
            ("onState", Closure::new(on_state)),
        ] {
            Reflect::set(&events, &name.into(), &handler.into_js_value()).expect("it is an object");
        }
        events.into()
    }

    fn dial(&self, dial: Ticket, peer: &str, addresses: &[String]) {
        let open = self.open.borrow();
        let running = open.run.zip(open.transport.clone());
        drop(open);
        let Some((run, transport)) = running else {
            return;
        };
        let controller = AbortController::new().expect("every host has AbortController");
        let dialled = transport.dial(peer, &to_js(&addresses), &controller.signal());
        self.open.borrow_mut().dials.insert(dial, controller);
        let this = self.clone();
        spawn_local(async move {
            let outcome = settle(dialled).await;
            this.open.borrow_mut().dials.remove(&dial);
            match outcome {
                Ok(pipe) => this.adopt(run, pipe.unchecked_into(), Some(dial)),
                Err(error) => this.report(NetInput::DialFailed(dial, describe(&error))),
            }
        });
    }

    fn adopt(&self, run: Ticket, pipe: Pipe, dial: Option<Ticket>) {
        let (sender, frames) = mpsc::unbounded();
        let guard = OpenPipe(pipe.clone(), sender);
        if !self.is_current(run) {
            return;
        }
        let peer = property(&pipe, "peerId").as_string().unwrap_or_default();
        let mut open = self.open.borrow_mut();
        open.last_pipe += 1;
        let id = PipeId(open.last_pipe);
        open.pipes.insert(id, guard);
        self.report(NetInput::Opened {
            pipe: id,
            peer,
            dial,
        });
        spawn_local(self.clone().write(id, pipe.clone(), frames));
        spawn_local(self.clone().read(id, pipe));
    }

    async fn write(self, id: PipeId, pipe: Pipe, mut frames: mpsc::UnboundedReceiver<Vec<u8>>) {
        while let Some(frame) = frames.next().await {
            match settle(pipe.send(&frame[..].into())).await {
                Ok(_) => self.report(NetInput::Written(id)),
                Err(error) => return self.report(NetInput::Closed(id, describe(&error))),
            }
        }
    }

    /// The kernel takes each frame before the next is asked for, so none pile up.
    async fn read(self, id: PipeId, pipe: Pipe) {
        let cause = loop {
            if !self.open.borrow().pipes.contains_key(&id) {
                return;
            }
            match settle(pipe.receive()).await.map(JsValue::dyn_into) {
                Ok(Ok(frame)) => self.report(NetInput::Frame(id, Uint8Array::to_vec(&frame))),
                Ok(Err(_)) => break "it closed the connection".into(),
                Err(error) => break describe(&error),
            }
        };
        self.report(NetInput::Closed(id, cause));
    }
}
