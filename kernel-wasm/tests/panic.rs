//! The entry point and its panic hook. A binary of its own, since a panic leaves the instance
//! unfit for other tests.

use cooperage_kernel_wasm::KernelHost;
use js_sys::{Array, Function, JSON, Object, Reflect};
use wasm_bindgen::prelude::*;
use wasm_bindgen_test::wasm_bindgen_test;

wasm_bindgen_test::wasm_bindgen_test_configure!(run_in_browser);

#[wasm_bindgen_test]
async fn open_checks_its_options_and_the_platform_hears_of_a_panic_once() {
    let messages = Array::new();
    let push: Function = Reflect::get(&messages, &"push".into()).unwrap().into();
    let platform = Object::new();
    Reflect::set(&platform, &"panicked".into(), &push.bind0(&messages)).unwrap();
    let open = |options| {
        KernelHost::open(
            platform.clone().unchecked_into(),
            JSON::parse(options).unwrap(),
        )
    };

    let refused = JsValue::from(open(r#"{"limits":{"cats":1}}"#).await.err().unwrap());
    let message = String::from(js_sys::Error::from(refused).message());
    assert!(
        message.starts_with("kernel options: limits.cats: unknown field"),
        "{message}"
    );

    let _host = open("{}").await.unwrap();
    for _ in 0..2 {
        let panics = Closure::<dyn Fn()>::new(|| panic!("an invariant broke")).into_js_value();
        assert!(Function::from(panics).call0(&JsValue::NULL).is_err());
    }
    assert_eq!(messages.length(), 1);
    assert!(
        messages
            .get(0)
            .as_string()
            .unwrap()
            .contains("an invariant broke")
    );
}
