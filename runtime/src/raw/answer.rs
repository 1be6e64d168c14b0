//! Calls an async closure so that rustc can tell when the call is `Send`.
//!
//! The future of a call by reference is a generic associated type. Inside another future, rustc fails to prove
//! anything of such a type if the closure borrows ("implementation of `Send` is not general enough"). The
//! future of a call by value has no such trouble, and runs the same code, so it is asked instead.

use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll};

/// `Call` calls a closure through `&mut`, and `ByValue` is the future that would own the closure and call it.
struct Answer<Call, ByValue>(Call, PhantomData<fn() -> ByValue>);

// SAFETY: `ByValue` holds the closure and its argument, so those are `Send`. Only closures, functions and
// pointers to them are `AsyncFnMut`, and their two futures keep the same values across an `await`, except that
// `Call` refers to the captures where `ByValue` owns them. Those references come from a `&mut` to the closure,
// so nothing that stays behind on this thread can use what they point to.
unsafe impl<Call, ByValue: Send> Send for Answer<Call, ByValue> {}

impl<Call, ByValue> Answer<Call, ByValue> {
    #[inline]
    fn new<F, A>(call: Call, _by_value: impl FnOnce(F, A) -> ByValue) -> Self {
        Answer(call, PhantomData)
    }
}

impl<Call: Future, ByValue> Future for Answer<Call, ByValue> {
    type Output = Call::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Call::Output> {
        // SAFETY: the field is never moved, and `Answer` has no `Drop` and is `Unpin` only if the field is.
        unsafe { self.map_unchecked_mut(|answer| &mut answer.0) }.poll(context)
    }
}

/// `handler(argument)`
#[inline]
pub fn answer<A, R, F: AsyncFnMut(A) -> R>(handler: &mut F, argument: A) -> impl Future<Output = R> {
    async fn by_value<A, R>(handler: impl AsyncFnOnce(A) -> R, argument: A) -> R {
        handler(argument).await
    }
    Answer::new::<F, A>(async move { handler(argument).await }, by_value)
}

/// `handler()`
#[inline]
pub fn answer_unit<R, F: AsyncFnMut() -> R>(handler: &mut F) -> impl Future<Output = R> {
    async fn by_value<R>(handler: impl AsyncFnOnce() -> R, (): ()) -> R {
        handler().await
    }
    Answer::new::<F, ()>(async move { handler().await }, by_value)
}
