//! The runtime through its interface. These tests reach all of its `unsafe` code apart from the
//! signal handler, so they are also what to run under valgrind.

use std::cell::Cell;
use std::thread;

use effc_runtime::{self as rt, List, ListBuilder, Rc, Str, versioned};

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    thread::Builder::new().stack_size(512 << 10).spawn(test).unwrap().join().unwrap();
}

/// Counts how many of its kind are alive.
struct Counted(std::rc::Rc<Cell<i64>>);

impl Clone for Counted {
    fn clone(&self) -> Self {
        Counted::new(&self.0)
    }
}

impl Counted {
    fn new(alive: &std::rc::Rc<Cell<i64>>) -> Self {
        alive.set(alive.get() + 1);
        Counted(alive.clone())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

#[test]
fn take_moves_a_unique_value_and_clones_a_shared_one() {
    let alive = Default::default();
    let first = Rc::new(Counted::new(&alive));
    let second = first.clone();
    let copy = first.take();
    assert_eq!(alive.get(), 2);
    let original = second.take();
    assert_eq!(alive.get(), 2);
    drop((copy, original));
    assert_eq!(alive.get(), 0);
}

#[test]
fn any_shape_is_dropped_in_little_stack() {
    struct Node {
        _counted: Counted,
        _children: [Option<Rc<Node>>; 2],
    }
    on_small_stack(|| {
        let alive = Default::default();
        let node = |_children| Some(Rc::new(Node { _counted: Counted::new(&alive), _children }));
        let mut zigzag = None;
        for depth in 0..100_000 {
            let leaf = node([None, None]);
            zigzag = node(if depth % 2 == 0 { [zigzag, leaf] } else { [leaf, zigzag] });
        }
        drop(zigzag);
        assert_eq!(alive.get(), 0);
    });
}

#[test]
fn a_list_is_built_from_the_front_and_freed_if_abandoned() {
    let mut builder = ListBuilder::new();
    (1..=3).for_each(|item| builder.push(item));
    assert_eq!(builder.finish(List::from([4, 5])).collect::<Vec<_>>(), [1, 2, 3, 4, 5]);

    let alive = Default::default();
    let mut abandoned = ListBuilder::new();
    (0..100).for_each(|_| abandoned.push(Counted::new(&alive)));
    drop(abandoned);
    assert_eq!(alive.get(), 0);
}

#[test]
fn strings_agree_with_bytes_in_every_form() {
    static TEXTS: [&str; 11] = [
        "",
        "a",
        "a\0",
        "abc",
        "abcd",
        "abcdeé",
        "abcdefg",
        "abcdefg\0",
        "abcdefgh",
        "abcdefgh, and a good deal more",
        "b",
    ];
    let forms = |text: &'static &'static str| {
        let appended = text.bytes().fold(Str::default(), |string, byte| string.concat([byte]));
        [Str::new(text), Str::from(*text), appended]
    };
    for (left, right) in TEXTS.iter().flat_map(|left| TEXTS.iter().map(move |right| (left, right))) {
        for (first, second) in
            forms(left).into_iter().flat_map(|first| forms(right).map(|second| (first.clone(), second)))
        {
            assert_eq!((first == second, first == *right), (left == right, left == right));
            assert_eq!(first.partial_cmp(&second), left.partial_cmp(right));
            assert!(first.clone().concat(&second) == Str::from(format!("{left}{right}")));
            assert_eq!(first.as_bytes(), left.as_bytes());
        }
    }
}

/// Numbers below a bound, the same in each run.
fn dice() -> impl FnMut(usize) -> usize {
    let mut state = 1_u64;
    move |bound| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    }
}

#[test]
fn appending_leaves_every_other_string_alone() {
    let (mut below, mut strings) = (dice(), vec![(Str::default(), Vec::new()); 4]);
    for step in 0..3000 {
        let (from, to) = (below(4), below(4));
        let (front, mut bytes) =
            if below(8) == 0 { std::mem::take(&mut strings[from]) } else { strings[from].clone() };
        // The back may lie in the buffer that it is appended to.
        let (other, fresh) = (strings[below(4)].0.clone(), [step as u8; 40]);
        let back = if below(2) == 0 { other.as_bytes() } else { &fresh };
        let back = &back[..below(back.len().min(40) + 1)];
        bytes.extend(back);
        strings[to] = (front.concat(back), bytes);
        assert!(strings.iter().all(|(string, bytes)| string.as_bytes() == bytes));
    }
}

#[test]
fn a_string_grows_in_place_though_all_its_versions_are_kept() {
    let mut versions = vec![Str::from_bytes(&[b'a'; 1000])];
    (0..1000).for_each(|last| versions.push(versions[last].clone().concat("b")));
    let mut buffers: Vec<_> = versions.iter().map(|version| version.as_bytes().as_ptr()).collect();
    buffers.dedup();
    assert_eq!(buffers.len(), 3);
}

#[test]
fn a_search_finds_the_first_place_among_near_misses() {
    let mut below = dice();
    for _ in 0..500 {
        let (lengths, rarity) = ([below(200), below(20)], 2 + below(20));
        let [text, needle] =
            lengths.map(|length| Vec::from_iter((0..length).map(|_| u8::from(below(rarity) == 0))));
        let start = below(text.len() / 8 + 1);
        let expected = (start..=text.len()).find(|index| text[*index..].starts_with(&needle));
        assert_eq!(
            Str::from_bytes(&text).find(&needle, start as i64),
            expected.map_or(-1, |index| index as i64)
        );
    }
}

#[test]
fn values_print_as_they_are_written() {
    let floats =
        [(1.0, "1."), (0.1 + 0.2, "0.3"), (1e20, "1e+20"), (2.5e-5, "2.5e-05"), (1e11, "100000000000.")];
    for (number, text) in floats {
        assert_eq!(String::from(rt::show_float(number)), text);
    }
    for number in [0, -1, 10, i64::MIN, i64::MAX] {
        assert_eq!(String::from(rt::show_int(number)), number.to_string());
        assert_eq!(rt::parse_int(number.to_string()), Some(number));
    }
    assert_eq!(String::from(Str::from_bytes(b"\"\n\xc3\xa9\xff").quoted()), r#""\"\né\xff""#);
}

/// Against a model that copies everything. Each value is counted, to show that the history keeps few.
#[test]
fn snapshots_can_be_restored_and_dropped_in_any_order() {
    const ITEMS: usize = 24;
    let (alive, mut seed) = (Default::default(), 1_u64);
    let mut random = |bound: usize| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 33) as usize % bound
    };
    let value = |number: usize| (number, Counted::new(&alive));
    let scope = versioned::Scope::fresh();
    let mut activation = scope.open_region();
    let array = scope.array(ITEMS as i64, value(0));
    let (mut items, mut cells) = ([0; ITEMS], vec![(scope.cell(value(0)), 0)]);
    let mut held = Vec::new();
    for step in 1..20_000 {
        match random(8) {
            0 | 1 => {
                let index = random(cells.len());
                cells[index].0.set(value(step));
                cells[index].1 = step;
            }
            2 => (0..[1, 2, 60][random(3)]).map(|_| random(ITEMS)).for_each(|index| {
                array.set(index as i64, value(step));
                items[index] = step;
            }),
            3 => {
                cells.truncate(3);
                cells.push((scope.cell(value(step)), step));
            }
            _ => {
                held.push((activation.suspend(), items, cells.clone()));
                let index = if random(3) == 0 { random(held.len()) } else { held.len() - 1 };
                activation = held[index].0.clone().resume();
                (items, cells) = (held[index].1, held[index].2.clone());
                while held.len() > random(12) {
                    held.swap_remove(random(held.len()));
                }
            }
        }
        assert!(cells.iter().all(|(cell, number)| cell.get().0 == *number), "step {step}");
        assert!((0..ITEMS).all(|index| array.get(index as i64).0 == items[index]), "step {step}");
        let places = ITEMS + 8;
        assert!(alive.get() as usize <= places * (1 + 4 * held.len()), "{} at step {step}", alive.get());
    }
    held.clear();
    assert_eq!(alive.get() as usize, ITEMS + cells.len());
}

#[test]
fn a_held_snapshot_keeps_one_old_value_however_many_follow() {
    let (alive, scope) = (Default::default(), versioned::Scope::fresh());
    let activation = scope.open_region();
    let cell = scope.cell(Counted::new(&alive));
    let first = activation.suspend();
    first.clone().resume();
    for _ in 0..100 {
        let young = scope.cell(Counted::new(&alive));
        activation.suspend().resume();
        [&cell, &young].iter().for_each(|cell| cell.set(Counted::new(&alive)));
    }
    assert_eq!(alive.get(), 2);
    drop(first);
    assert_eq!(alive.get(), 1);
}

#[test]
fn an_interrupted_activation_gets_its_values_back() {
    let scope = versioned::Scope::fresh();
    let first = scope.open_region();
    let cell = scope.cell("remembered");
    let snapshot = first.suspend();
    let _outer = snapshot.clone().resume();
    cell.set("outer");
    let inner = snapshot.resume();
    assert_eq!(cell.get(), "remembered");
    cell.set("inner");
    inner.close();
    assert_eq!(cell.get(), "outer");
}

#[test]
#[cfg(feature = "grow")]
fn the_stack_of_a_library_grows() {
    fn depth(n: i64) -> i64 {
        if rt::stack_is_low() {
            return rt::grow_stack(|| depth(n));
        }
        if n == 0 { 0 } else { 1 + rt::keep_frame(depth(n - 1)) }
    }
    on_small_stack(|| assert_eq!(depth(1_000_000), 1_000_000));
}

#[test]
#[should_panic(expected = "division by zero\n --> main.eff:1:2")]
fn a_library_fails_by_panicking() {
    rt::fail("division by zero", "main.eff:1:2")
}

#[test]
fn the_compiler_carries_every_source_file() {
    let source = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = |folder: &str| {
        std::fs::read_dir(source.join(folder))
            .unwrap()
            .filter(|entry| entry.as_ref().unwrap().path().is_file())
            .count()
    };
    assert_eq!(rt::SOURCES.len(), files("") + files("raw"));
}

/// With the feature `pool`, this overflows its stacks, and moves pages from one size to another.
#[test]
fn blocks_that_are_alive_never_overlap() {
    fn churn<const WORDS: usize>(kept: &mut Vec<Rc<[usize; 1]>>) {
        const COUNT: usize = 10_007;
        let mut blocks: Vec<_> = (0..COUNT).map(|index| Some(Rc::new([index; WORDS]))).collect();
        let shuffled = (0..COUNT / 2).map(|step| step * 7919 % COUNT);
        shuffled.clone().for_each(|index| blocks[index] = None);
        shuffled.rev().for_each(|index| blocks[index] = Some(Rc::new([index; WORDS])));
        kept.extend((kept.len()..kept.len() + COUNT).map(|index| Rc::new([index])));
        assert!(blocks.into_iter().enumerate().all(|(index, block)| block.unwrap().take() == [index; WORDS]));
    }
    let mut kept = Vec::new();
    [churn::<1>, churn::<4>, churn::<31>, churn::<32>, churn::<2>].iter().for_each(|round| round(&mut kept));
    assert!(kept.iter().enumerate().all(|(index, block)| **block == [index]));
}

#[test]
fn an_array_owns_its_items() {
    let alive = Default::default();
    let array = rt::plain::Scope::fresh().array(3, Counted::new(&alive));
    let read = array.get(1);
    array.set(1, Counted::new(&alive));
    assert_eq!((alive.get(), array.length()), (4, 3));
    drop((array, read));
    assert_eq!(alive.get(), 0);
}
