//! Safe code that does its worst to the runtime: clones and drops that call back, panic or hand out what they hold,
//! and threads that race. What would go wrong is mostly seen by valgrind, which CI runs these under.

#![forbid(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread;

use effc_runtime as rt;

thread_local! {
    static ON_CLONE: RefCell<Option<Box<dyn FnOnce()>>> = const { RefCell::new(None) };
    static ON_DROP: RefCell<Option<Box<dyn FnOnce()>>> = const { RefCell::new(None) };
}

/// Has the next clone of a [`Hostile`] run `attack` first.
fn on_clone(attack: impl FnOnce() + 'static) {
    ON_CLONE.set(Some(Box::new(attack)));
}

fn on_drop(attack: impl FnOnce() + 'static) {
    ON_DROP.set(Some(Box::new(attack)));
}

/// A panic that prints nothing.
fn give_up() {
    resume_unwind(Box::new(()));
}

fn panics<R>(work: impl FnOnce() -> R) -> bool {
    catch_unwind(AssertUnwindSafe(work)).is_err()
}

/// Its number is on the heap, so that a use after its drop shows.
#[derive(Debug, PartialEq)]
struct Hostile(Box<i64>);

fn hostile(number: i64) -> Hostile {
    Hostile(Box::new(number))
}

impl Clone for Hostile {
    fn clone(&self) -> Self {
        ON_CLONE.take().into_iter().for_each(|attack| attack());
        hostile(*self.0)
    }
}

impl Drop for Hostile {
    fn drop(&mut self) {
        ON_DROP.try_with(RefCell::take).into_iter().flatten().for_each(|attack| attack());
    }
}

/// The same tests for the values of one thread, and for those that threads share.
macro_rules! for_either_count {
    ($name:ident, $($runtime:ident)::+) => {
        mod $name {
            use $($runtime)::+::{List, ListBuilder, Rc, Str, plain, versioned};

            use super::*;

            #[test]
            fn a_clone_may_drop_the_other_references_or_panic() {
                let first = Rc::new(hostile(1));
                let (second, third) = (first.clone(), first.clone());
                on_clone(give_up);
                assert!(panics(|| third.take()));
                on_clone(|| drop(second));
                assert_eq!(first.take(), hostile(1));

                let list = List::from([hostile(1), hostile(2)]);
                let other = list.clone();
                on_clone(|| drop(other));
                assert_eq!(Vec::from_iter(list), [hostile(1), hostile(2)]);
            }

            #[test]
            fn a_drop_may_panic_or_drop_more_while_others_are_put_off() {
                let long = || List::from_iter((0..200).map(hostile));
                for skipped in [0, 30, 199] {
                    fn after(count: usize, attack: Box<dyn FnOnce()>) {
                        on_drop(move || if count == 0 { attack() } else { after(count - 1, attack) });
                    }
                    let (first, second, third) = (long(), long(), long());
                    after(skipped, Box::new(|| drop(second)));
                    drop(first);
                    after(skipped, Box::new(give_up));
                    assert!(panics(|| drop(third)));
                }
                let witness = std::rc::Rc::new(());
                drop(List::from_iter((0..200).map(|_| witness.clone())));
                assert_eq!(std::rc::Rc::strong_count(&witness), 1);
            }

            #[test]
            fn replacing_a_field_leaves_the_other_references_alone() {
                let first = Rc::new((hostile(1), hostile(2)));
                let (second, third) = (first.clone(), first.clone());
                on_clone(|| drop(third));
                let changed = first.with(|pair| &mut pair.0, hostile(3));
                assert_eq!([&changed.0, &second.0], [&hostile(3), &hostile(1)]);
                on_drop(give_up);
                assert!(panics(|| changed.with(|pair| &mut pair.1, hostile(4))));
            }

            #[test]
            fn a_loan_outlasts_any_attempt_to_write() {
                let text = |letter| Str::from_bytes(&[letter; 20]);
                let (array, cell) = (plain::Scope::fresh().array(1, text(1)), plain::Scope::fresh().cell(text(1)));
                let loans = [array.at(0), cell.at()];
                drop((array.at(0), cell.at()));
                // A write is refused, or else the loan was a copy.
                let _ = [panics(|| array.set(0, text(2))), panics(|| array.take(0))];
                let _ = [panics(|| cell.set(text(2))), panics(|| cell.take())];
                assert!(loans.iter().all(|loan| **loan == text(1)));
            }

            #[test]
            fn arrays_hold_items_of_any_size_and_alignment() {
                #[derive(Clone)]
                #[repr(align(64))]
                struct Wide(Hostile);
                let wide = plain::Scope::fresh().array(3, Wide(hostile(1)));
                assert!(std::ptr::from_ref(&*wide.at(2)).is_aligned() && wide.get(2).0 == hostile(1));
                assert_eq!(plain::Scope::fresh().array(3, ()).length(), 3);
                assert!(panics(|| plain::Scope::fresh().array(i64::MAX / 4, 0_i64)));
                on_drop(give_up);
                assert!(panics(|| drop(wide)));
            }

            #[test]
            fn a_list_or_an_array_may_be_left_half_built() {
                let items = || (0..50).map(hostile).inspect(|item| (*item.0 == 40).then(give_up).unwrap_or(()));
                assert!(panics(|| List::from_iter(items())));
                let mut builder = ListBuilder::new();
                assert!(panics(|| items().for_each(|item| builder.push(item))));
                let list = builder.finish(List::Nil);
                on_clone(give_up);
                assert!(panics(|| plain::Scope::fresh().array_of_list(&list)));
                on_clone(give_up);
                assert!(panics(|| versioned::Scope::fresh().array(3, hostile(0))));
                assert_eq!(list.count(), 40);
            }

            #[test]
            fn the_old_value_of_a_place_may_write_to_it() {
                let (array, cell) = (plain::Scope::fresh().array(1, hostile(1)), plain::Scope::fresh().cell(hostile(1)));
                let (same_array, same_cell) = (array.clone(), cell.clone());
                on_drop(move || same_array.set(0, hostile(3)));
                array.set(0, hostile(2));
                on_drop(move || same_cell.set(hostile(3)));
                cell.set(hostile(2));
                assert_eq!([array.get(0), cell.get()], [hostile(3), hostile(3)]);
            }

            #[test]
            fn an_array_outlasts_a_panic_and_refuses_a_bad_index() {
                let array = plain::Scope::fresh().array(2, hostile(1));
                on_clone(give_up);
                assert!(panics(|| array.get(0)));
                array.set(0, hostile(2));
                assert_eq!(array.get(0), hostile(2));
                for index in [-1, 2, i64::MIN] {
                    assert!(panics(|| array.get(index)) && panics(|| array.set(index, hostile(0))));
                }
            }

            #[test]
            fn a_string_trusts_no_index_and_no_other_text() {
                /// Gives a longer text each time that it is asked.
                struct Fickle(Cell<usize>);
                impl AsRef<[u8]> for Fickle {
                    fn as_ref(&self) -> &[u8] {
                        &[b'x'; 4000][..self.0.replace(self.0.get() + 1000)]
                    }
                }
                for length in [0, 7, 8, 500] {
                    let text = Str::from_bytes(&vec![b'a'; length]);
                    assert_eq!(text.clone().concat(Fickle(Cell::new(1))).length(), length as i64 + 1);
                    let past = length as i64 + 1;
                    assert!(panics(|| text.byte_at(past - 1)) && panics(|| text.byte_at(-1)));
                    assert!(panics(|| text.substring(0, past)) && panics(|| text.substring(-1, 1)));
                    assert!(panics(|| text.find("a", past)));
                }
            }
        }
    };
}

for_either_count!(local, effc_runtime);
#[cfg(feature = "send")]
for_either_count!(shared, effc_runtime::sync);

#[test]
fn an_item_without_a_destructor_is_cloned_where_it_is() {
    /// Hands its reference to its clone.
    struct Token(Cell<Option<&'static mut u8>>);
    impl Clone for Token {
        fn clone(&self) -> Self {
            Token(Cell::new(self.0.take()))
        }
    }
    let array = rt::plain::Scope::fresh().array(1, Token(Cell::new(Some(Box::leak(Box::new(7))))));
    assert_eq!([array.get(0), array.get(0)].map(|token| token.0.take().copied()), [Some(7), None]);
}

#[test]
fn a_row_follows_its_holder_and_respects_loans() {
    let scope = rt::plain::Scope::fresh();
    let grid = scope.array(1, scope.array(3, (1_u8, 2_u8)));
    let row = grid.at(0).row();
    row.set(2, (3, 4));
    assert_eq!((row.length(), row.get(2), grid.get(0).get(2)), (3, (3, 4), (3, 4)));
    grid.set(0, scope.array(1, (5, 6)));
    assert!(!row.has(2) && panics(|| row.get(2)) && panics(|| row.set(-1, (0, 0))));
    let inner = grid.get(0);
    let loan = inner.at(0);
    assert!(panics(|| row.set(0, (0, 0))));
    assert_eq!([*loan, row.get(0)], [(5, 6); 2]);
}

#[test]
fn an_item_is_not_overwritten_while_it_is_cloned() {
    let array = rt::plain::Scope::fresh().array(1, hostile(1));
    let same = array.clone();
    on_clone(move || {
        // An inner read must not end the protection of the outer one.
        same.get(0);
        assert!(panics(|| same.set(0, hostile(2))));
    });
    assert_eq!(array.get(0), hostile(1));
}

#[test]
fn the_values_of_an_executable_refuse_other_threads() {
    static VALUE: rt::Static<rt::Str> = rt::Static::unset();
    assert!(panics(|| VALUE.set(rt::Str::default())) && panics(|| VALUE.get()));
}

#[test]
fn top_level_values_are_freed_though_their_drops_set_them_again() {
    thread_local!(static VALUE: rt::Global<Again> = const { rt::Global::unset() });
    struct Again(std::sync::mpsc::Sender<()>);
    impl Drop for Again {
        fn drop(&mut self) {
            self.0.send(()).unwrap();
            rt::set(&VALUE, Again(self.0.clone()));
        }
    }
    let (sender, receiver) = std::sync::mpsc::channel();
    thread::spawn(|| rt::set(&VALUE, Again(sender))).join().unwrap();
    assert_eq!(receiver.try_iter().count(), 4);
}

#[test]
fn no_two_threads_have_the_same_label() {
    assert_ne!(
        thread::spawn(rt::fresh_label).join().unwrap(),
        thread::spawn(rt::fresh_label).join().unwrap()
    );
}

#[test]
#[cfg(feature = "grow")]
fn a_small_thread_keeps_its_segment_even_after_a_panic() {
    let place = || rt::grow_stack(|| std::ptr::from_mut(std::hint::black_box(&mut 0_u8)).addr());
    let small = move || {
        assert!(!rt::stack_is_low() && !rt::grow_stack(rt::stack_is_low));
        let first = place();
        assert!(panics(|| rt::grow_stack(|| rt::grow_stack(give_up))));
        // A segment that had been given up would now be taken by this.
        let _other = std::hint::black_box(Vec::<u8>::with_capacity(2 << 20));
        assert_eq!(place(), first);
    };
    thread::Builder::new().stack_size(64 << 10).spawn(small).unwrap().join().unwrap();
}

#[test]
#[cfg(feature = "send")]
fn threads_race_to_take_append_to_and_free_the_same_values() {
    use rt::sync::{List, Str};
    for _ in 0..20 {
        let text = Str::from_bytes(&[b'a'; 400]).concat("b");
        let list = List::from_iter((0..100).map(hostile));
        let start = |(letter, (text, list)): (u8, (Str, List<Hostile>))| {
            thread::spawn(move || {
                let longer = (0..50).fold(text, |text, _| text.concat([letter]));
                assert_eq!(longer.as_bytes()[400..], [&b"b"[..], &[letter; 50]].concat());
                assert_eq!(list.map(|item| *item.0).sum::<i64>(), 4950);
            })
        };
        let threads = Vec::from_iter((b'x'..).zip(vec![(text, list); 3]).map(start));
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    }
}

/// Under valgrind, this also shows that a thread frees its spare frames, and those that it drops after them.
#[test]
fn frames_are_used_again_on_any_thread() {
    use rt::sync::FrameRc;
    thread_local!(static LATE: std::cell::Cell<Option<FrameRc<[u64; 3]>>> = const { std::cell::Cell::new(None) });
    let frames: Vec<_> = (0..200).map(|n| FrameRc::new([n; 3])).collect();
    let thread = std::thread::spawn(move || {
        LATE.set(Some(FrameRc::new([0; 3])));
        assert!((0..).zip(frames).all(|(n, frame)| frame.take() == [n; 3]));
        let frames: Vec<_> = (0..100).map(|n| (FrameRc::new([n; 3]), FrameRc::new([n; 40]))).collect();
        assert!((0..).zip(&frames).all(|(n, (small, large))| **small == [n; 3] && **large == [n; 40]));
        frames[0].0.clone()
    });
    assert_eq!(*thread.join().unwrap(), [0; 3]);
}
