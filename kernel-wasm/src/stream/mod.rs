//! A duplex stream of strings over a `MessagePort`, as a `futures` `Stream` and `Sink`.
//! Neither end sends before the other's `hello`, nor more than the other has room for. A close or
//! an error ends both directions, after the frames that were sent before it.

mod frame;

use crate::js::describe;
use cooperage_protocol::limits::MAX_FRAME_UNITS;
use frame::{Control, Frame, VERSION};
use futures::task::AtomicWaker;
use futures::{Sink, Stream};
use gloo_events::EventListener;
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::{fmt, rc::Rc};
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{Event, MessageEvent, MessagePort};

/// How many data frames the other end may send before it is given more credit.
pub const WINDOW_FRAMES: u32 = 1024;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StreamError {
    /// A frame could not be taken. The stream goes on.
    BadFrame(String),
    /// One end gave up, or broke the rules of the stream. Nothing follows.
    Failed(String),
    /// Only the sink gives this error, when there is nobody to send to any more.
    Closed,
}

impl fmt::Display for StreamError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::BadFrame(reason) | Self::Failed(reason) => f.write_str(reason),
            Self::Closed => f.write_str("the stream is closed"),
        }
    }
}

impl std::error::Error for StreamError {}

/// Dropping it closes it.
pub struct Duplex {
    shared: Rc<Shared>,
    _listeners: [EventListener; 3],
}

struct Shared {
    port: MessagePort,
    greeted: Cell<bool>,
    /// How many data frames this end may still send.
    credit_frames: Cell<u32>,
    /// Data frames that have arrived since credit was last given, and those of them read.
    arrived_frames: Cell<u32>,
    read_frames: Cell<u32>,
    unread: RefCell<VecDeque<Result<js_sys::JsString, StreamError>>>,
    end: OnceCell<StreamError>,
    reader: AtomicWaker,
    writer: AtomicWaker,
}

impl Duplex {
    pub fn new(port: MessagePort) -> Self {
        let shared = Rc::new(Shared {
            port,
            greeted: Cell::new(false),
            credit_frames: Cell::new(0),
            arrived_frames: Cell::new(0),
            read_frames: Cell::new(0),
            unread: RefCell::default(),
            end: OnceCell::new(),
            reader: AtomicWaker::new(),
            writer: AtomicWaker::new(),
        });
        let listen = |name: &'static str, handle: fn(&Shared, &Event)| {
            let state = shared.clone();
            EventListener::new(&shared.port, name, move |event| handle(&state, event))
        };
        let listeners = [
            listen("message", |shared, event| {
                shared.receive(Frame::read(event.unchecked_ref::<MessageEvent>().data()));
            }),
            listen("messageerror", |shared, _| {
                shared.receive(Err("a frame could not be deserialized".into()));
            }),
            // Not every runtime reports this.
            listen("close", |shared, _| {
                shared.finish(StreamError::Failed("the other end went away".into()));
            }),
        ];
        shared.port.start();
        shared.post_control(&Control::Hello {
            version: VERSION,
            window: WINDOW_FRAMES,
        });
        Self {
            shared,
            _listeners: listeners,
        }
    }

    /// Ends the stream, with an error at both ends.
    pub fn abort(&self, reason: &str) {
        self.shared.abort(reason.into());
    }
}

impl Shared {
    fn receive(&self, frame: Result<Frame, String>) {
        if self.end.get().is_none()
            && let Err(violation) = self.accept(frame)
        {
            self.abort(violation);
        }
    }

    fn accept(&self, frame: Result<Frame, String>) -> Result<(), String> {
        match frame {
            Err(reason) => {
                // These use up no credit, so they need a bound of their own.
                if self.unread.borrow().len() >= 2 * WINDOW_FRAMES as usize {
                    return Err(format!("too many bad frames: {reason}"));
                }
                self.enqueue(Err(StreamError::BadFrame(reason)));
            }
            Ok(Frame::Control(Control::Close)) => self.finish(StreamError::Closed),
            Ok(Frame::Control(Control::Error { reason })) => {
                self.finish(StreamError::Failed(reason));
            }
            Ok(Frame::Control(Control::Hello { version, window })) => {
                if version != VERSION {
                    return Err(format!("stream version {version} is not version {VERSION}"));
                }
                if self.greeted.replace(true) {
                    return Err("a second hello arrived".into());
                }
                self.add_credit(window);
            }
            Ok(_) if !self.greeted.get() => return Err("a frame arrived before hello".into()),
            Ok(Frame::Control(Control::Credit { count })) => self.add_credit(count),
            Ok(Frame::Data(text)) => {
                if self.arrived_frames.get() == WINDOW_FRAMES {
                    return Err(format!("the window of {WINDOW_FRAMES} frames was overrun"));
                }
                self.arrived_frames.update(|frames| frames + 1);
                self.enqueue(Ok(text));
            }
        }
        Ok(())
    }

    fn enqueue(&self, item: Result<js_sys::JsString, StreamError>) {
        self.unread.borrow_mut().push_back(item);
        self.reader.wake();
    }

    fn add_credit(&self, count: u32) {
        self.credit_frames
            .update(|frames| frames.saturating_add(count));
        self.writer.wake();
    }

    fn read(&self, text: js_sys::JsString) -> Result<String, StreamError> {
        self.read_frames.update(|frames| frames + 1);
        if self.read_frames.get() == WINDOW_FRAMES / 2 {
            let count = self.read_frames.take();
            self.arrived_frames.update(|frames| frames - count);
            self.post_control(&Control::Credit { count });
        }
        match text.length() {
            0..=MAX_FRAME_UNITS => Ok(text.into()),
            units => Err(StreamError::BadFrame(format!(
                "a frame's length is {units}, over the limit of {MAX_FRAME_UNITS}"
            ))),
        }
    }

    fn post(&self, frame: &JsValue) {
        if self.end.get().is_none()
            && let Err(error) = self.port.post_message(frame)
        {
            self.finish(StreamError::Failed(describe(&error)));
        }
    }

    fn post_control(&self, control: &Control) {
        self.post(&control.to_js());
    }

    fn close(&self) {
        self.post_control(&Control::Close);
        self.finish(StreamError::Closed);
    }

    fn abort(&self, reason: String) {
        self.post_control(&Control::Error {
            reason: reason.clone(),
        });
        self.finish(StreamError::Failed(reason));
    }

    /// Ends the stream, unless it has already ended.
    fn finish(&self, end: StreamError) {
        if self.end.set(end.clone()).is_err() {
            return;
        }
        if end != StreamError::Closed {
            self.unread.borrow_mut().push_back(Err(end));
        }
        self.port.close();
        self.reader.wake();
        self.writer.wake();
    }

    fn check_open(&self) -> Result<(), StreamError> {
        self.end.get().cloned().map_or(Ok(()), Err)
    }
}

impl Stream for Duplex {
    type Item = Result<String, StreamError>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context) -> Poll<Option<Self::Item>> {
        let shared = &self.shared;
        let next = shared.unread.borrow_mut().pop_front();
        match next {
            Some(item) => Poll::Ready(Some(item.and_then(|text| shared.read(text)))),
            None if shared.end.get().is_some() => Poll::Ready(None),
            None => {
                shared.reader.register(cx.waker());
                Poll::Pending
            }
        }
    }
}

impl Sink<String> for Duplex {
    type Error = StreamError;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context) -> Poll<Result<(), StreamError>> {
        self.shared.check_open()?;
        if self.shared.credit_frames.get() > 0 {
            return Poll::Ready(Ok(()));
        }
        self.shared.writer.register(cx.waker());
        Poll::Pending
    }

    fn start_send(self: Pin<&mut Self>, text: String) -> Result<(), StreamError> {
        let shared = &self.shared;
        shared.check_open()?;
        let left = shared.credit_frames.get().checked_sub(1);
        shared
            .credit_frames
            .set(left.expect("`poll_ready` comes before `start_send`"));
        shared.post(&JsValue::from_str(&text));
        shared.check_open()
    }

    /// The port takes each frame at once, so nothing is ever left to flush.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context) -> Poll<Result<(), StreamError>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context) -> Poll<Result<(), StreamError>> {
        self.shared.close();
        Poll::Ready(Ok(()))
    }
}

impl Drop for Duplex {
    fn drop(&mut self) {
        self.shared.close();
    }
}
