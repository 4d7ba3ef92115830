//! Envelopes on real ports.

use crate::support::{HELLO, RawPeer, assert_contains, ports};
use cooperage_kernel_wasm::channel::{Channel, Incoming};
use cooperage_kernel_wasm::envelope::Router;
use cooperage_kernel_wasm::stream::{Duplex, WINDOW_FRAMES};
use cooperage_protocol::js_string::JsString;
use futures::channel::mpsc::{self, UnboundedReceiver};
use futures::{FutureExt, SinkExt, StreamExt};
use serde::Serialize;
use wasm_bindgen_test::wasm_bindgen_test;
use web_sys::MessagePort;

#[derive(Serialize)]
#[serde(tag = "label", content = "content", rename_all = "camelCase")]
enum Out {
    Count(u32),
    Say(JsString),
}

type Heard = UnboundedReceiver<Incoming<Result<String, String>>>;

fn open(port: MessagePort) -> (Channel<Out>, Heard) {
    let router = Router::new(|refusal| Err(refusal.to_string()))
        .on("count", |count: u32| Ok(count.to_string()))
        .on("say", |text: JsString| Ok(text.escaped().into()))
        .unhandled(&["shout"]);
    let (sender, heard) = mpsc::unbounded();
    let report = move |incoming| sender.unbounded_send(incoming).unwrap();
    (Channel::open(port, router, report), heard)
}

async fn routed(heard: &mut Heard) -> Result<String, String> {
    match heard.next().await {
        Some(Incoming::Routed(outcome)) => outcome,
        other => panic!("expected a frame, not {other:?}"),
    }
}

#[wasm_bindgen_test]
async fn envelopes_reach_their_handlers_with_any_string_whole() {
    let (near, far) = ports();
    let ((channel, _heard), (_far, mut heard)) = (open(near), open(far));
    let text = r"\ud800 \u0000 😀";
    channel.send(&Out::Say(JsString::from_escaped(text).unwrap()));
    channel.send(&Out::Count(7));
    assert_eq!(routed(&mut heard).await.unwrap(), text);
    assert_eq!(routed(&mut heard).await.unwrap(), "7");
    drop(channel);
    assert_eq!(heard.collect::<Vec<_>>().await, [Incoming::End(None)]);
}

#[wasm_bindgen_test]
async fn whatever_reaches_no_handler_goes_to_the_error_handler() {
    let (near, far) = ports();
    let ((_channel, mut heard), peer) = (open(near), RawPeer::new(far));
    peer.post(HELLO);
    peer.post("[]");
    assert_contains(&routed(&mut heard).await.unwrap_err(), "not an envelope");
    for (text, reason) in [
        ("hello", "not an envelope"),
        (r#"{"label":"sing","content":1}"#, "unknown label"),
        (r#"{"label":"count","content":"1"}"#, "wrong content"),
        (r#"{"label":"shout","content":1}"#, "no handler"),
    ] {
        peer.port.post_message(&text.into()).unwrap();
        assert_contains(&routed(&mut heard).await.unwrap_err(), reason);
    }
    peer.post(r#"{"stream":"error","reason":"enough"}"#);
    assert_eq!(
        heard.next().await,
        Some(Incoming::End(Some("enough".into())))
    );
}

#[wasm_bindgen_test]
async fn a_stalled_reader_holds_up_only_itself_and_loses_nothing() {
    let ((near, far), (other_near, other_far)) = (ports(), ports());
    let ((stalled, mut from_stalled), mut reader) = (open(near), Duplex::new(far));
    let ((other, _heard), (_other_far, mut heard)) = (open(other_near), open(other_far));
    let counts = 0..3 * WINDOW_FRAMES;
    counts
        .clone()
        .for_each(|count| stalled.send(&Out::Count(count)));
    reader
        .send(r#"{"label":"count","content":1}"#.into())
        .await
        .unwrap();

    counts
        .clone()
        .for_each(|count| other.send(&Out::Count(count)));
    for count in counts.clone() {
        assert_eq!(routed(&mut heard).await, Ok(count.to_string()));
    }
    assert_eq!(from_stalled.next().now_or_never(), None);

    for count in counts {
        let expected = format!(r#"{{"label":"count","content":{count}}}"#);
        assert_eq!(reader.next().await, Some(Ok(expected)));
    }
    assert_eq!(routed(&mut from_stalled).await.unwrap(), "1");
}

#[wasm_bindgen_test]
async fn the_end_of_a_stalled_reader_is_noticed_after_its_last_words() {
    let (near, far) = ports();
    let ((channel, mut heard), mut reader) = (open(near), Duplex::new(far));
    (0..2 * WINDOW_FRAMES).for_each(|count| channel.send(&Out::Count(count)));
    reader
        .send(r#"{"label":"say","content":"bye"}"#.into())
        .await
        .unwrap();
    drop(reader);
    assert_eq!(routed(&mut heard).await.unwrap(), "bye");
    assert_eq!(heard.next().await, Some(Incoming::End(None)));
}
