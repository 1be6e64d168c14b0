//! Under `#![send]`, what Eff gives to Rust can go to any thread, and computes there what it would on one.

use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Barrier};
use std::thread;

use crate::panic_message;

const THREADS: i64 = 4;

/// Starts them all at once.
fn on_threads<R: Send>(work: impl Fn(i64) -> R + Sync) -> Vec<R> {
    let barrier = Barrier::new(THREADS as usize);
    thread::scope(|scope| {
        let (barrier, work) = (&barrier, &work);
        let start = |n| scope.spawn(move || (barrier.wait(), work(n)).1);
        let threads: Vec<_> = (0..THREADS).map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn elsewhere<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| scope.spawn(work).join().unwrap())
}

mod top_level {
    use super::*;

    static STARTS: AtomicI64 = AtomicI64::new(0);

    effc_macros::eff! {
        #![send]

        pub effect Ask : int -> int
        extern starts : int = { STARTS.fetch_add(1, Ordering::Relaxed) + 1 }
        extern apart : (unit -> int) -> int = { |work| thread::spawn(work).join().unwrap() }

        let counter = ref 0
        let seen = Hashtbl.create 1
        let kept = ref 0

        pub let note (word : string) =
            counter := !counter + 1;
            Hashtbl.replace seen word (1 + Option.value (Hashtbl.find_opt seen word) 0)
        pub let totals () = (starts, !counter, Hashtbl.length seen, Hashtbl.fold (fun _ n sum -> n + sum) seen 0)
        pub let keep (n : int) = kept := n
        pub let go n = keep 100; let a = perform (Ask n) in a + !kept
        pub let delegate () = keep 1; apart (fun () -> keep (!kept + 1); 10) + !kept
        pub let divide n = keep 7; 1 / n
    }

    #[test]
    fn top_level_values_are_computed_once_and_no_update_is_lost() {
        on_threads(|_| (0..2000).for_each(|n| note(format!("a long word {}", n % 500))));
        assert_eq!(totals(), (1, THREADS * 2000, 500, THREADS * 2000));
    }

    #[test]
    fn a_turn_ends_at_an_operation_a_callback_or_a_panic() {
        let go::Step::Ask(_, k) = go::start(1) else { panic!() };
        assert!(matches!(elsewhere(|| k.resume(1)), go::Step::Done(101)));
        assert_eq!(go(&mut |n| elsewhere(|| (keep(200), n).1), 1), 201);
        assert_eq!(delegate(), 12);
        assert!(panic_message(|| _ = divide(0)).starts_with("division by zero"));
        assert_eq!(elsewhere(|| divide(1)), 1);
    }
}

mod computations {
    use super::*;

    effc_macros::eff! {
        #![send]

        pub effect Ask : int -> int
        effect log = { write : int -> unit }

        let squares = Array.init 100 (fun i -> i * i)

        pub let scoped size = runscope s ->
            let (cells, queue, text) = (Array.make_in s size 0, Queue.create_in s (), Buffer.create_in s 0) in
            let round () =
                let n = perform (Ask 0) in
                iter (fun i -> cells.(i) <- cells.(i) + squares.(n)) (range 0 (size - 1));
                Queue.add n queue;
                Buffer.add_string text (to_string n) in
            round (); round ();
            (Array.fold_left (+) 0 cells, Queue.length queue, Buffer.contents text)

        pub let unscoped () =
            let count = ref 0 in
            let n = perform (Ask 0) in
            iter (fun _ -> count := !count + 1) (range 1 n);
            !count

        let rec nest depth (outer : int -> unit) =
            if depth = 0 then (outer (perform (Ask 0)); [])
            else handle l : log in outer depth; ignore (perform (Ask 0)); l #write depth; []
                 with effect (write n) k -> n :: k ()
        pub let caught () = Exn.catch (fun () -> if perform (Ask 0) = 0 then Exn.raise "zero" else nest 1 ignore)
            |> function Ok items -> to_string items | Error why -> why
    }

    #[test]
    fn clones_of_a_continuation_each_have_their_own_scope() {
        let scoped::Step::Ask(_, first) = scoped::start(500) else { panic!() };
        on_threads(|a| {
            let scoped::Step::Ask(_, second) = first.clone().resume(a) else { panic!() };
            for b in 0..10 {
                let scoped::Step::Done(done) = second.clone().resume(b) else { panic!() };
                assert_eq!(done, (500 * (a * a + b * b), 2, format!("{a}{b}")));
            }
        });
    }

    #[test]
    fn clones_take_turns_with_a_global_reference() {
        let unscoped::Step::Ask(_, k) = unscoped::start() else { panic!() };
        let mut counts = on_threads(|_| match k.clone().resume(20_000) {
            unscoped::Step::Done(count) => count / 20_000,
            unscoped::Step::Ask(..) => panic!(),
        });
        counts.sort();
        assert_eq!(counts, [1, 2, 3, 4]);
    }

    #[test]
    fn handlers_and_instances_move_with_their_continuation() {
        let run = |answer| {
            let mut step = caught::start();
            loop {
                match step {
                    caught::Step::Done(text) => return text,
                    caught::Step::Ask(_, k) => step = elsewhere(|| k.resume(answer)),
                }
            }
        };
        assert_eq!([run(0), run(1)], ["zero", "[1]"]);
    }
}

mod closures {
    use super::*;

    effc_macros::eff! {
        #![send]

        extern type witness = { Arc<()> }
        extern count : witness -> int = { |witness| Arc::strong_count(&witness) as i64 }

        pub type rule = { apply : int -> int }

        pub let counter () = let n = ref 0 in fun () -> n := !n + 1; !n
        pub let greeter (name : string) = fun greeting -> greeting ^ ", " ^ name
        pub let twice rule = { apply = fun n -> rule.apply (rule.apply n) }
        pub let holding witness = let kept = map (fun _ -> witness) (range 1 100) in fun n -> count (nth kept n)
        pub let draw seed = Random.init seed; map (fun _ -> Random.int 1000) (range 1 1000)
    }

    #[test]
    fn closures_are_shared() {
        let (next, greet) = (counter(), greeter("a name that is long"));
        let rule = twice(Rule { apply: Arc::new(|n| n * 3) });
        on_threads(|n| {
            for _ in 0..1000 {
                next();
                assert_eq!(greet(n.to_string()), format!("{n}, a name that is long"));
                assert_eq!((rule.apply)(n), 9 * n);
            }
        });
        assert_eq!(next(), THREADS * 1000 + 1);
    }

    #[test]
    fn the_last_thread_frees_a_value() {
        let witness = Arc::new(());
        let held = holding(witness.clone());
        on_threads(|n| assert!(held.clone()(n) > 1));
        elsewhere(|| drop(held));
        assert_eq!(Arc::strong_count(&witness), 1);
    }

    #[test]
    fn a_seed_decides_what_a_call_draws() {
        assert_eq!(on_threads(draw), (0..THREADS).map(draw).collect::<Vec<_>>());
    }

    #[test]
    fn an_expression_gives_a_closure_too() {
        let add = effc_macros::eff! { #![send] let items = range 1 3 in fun n -> fold_left (+) n items };
        assert_eq!(elsewhere(|| add(1)), 7);
    }
}

mod handles {
    use std::pin::pin;
    use std::task::{Context, Poll, Waker};

    use super::*;

    effc_macros::eff! {
        #![send]

        pub effect Fetch : int -> string

        pub opaque type index = Index of (string, int) Map.t * (int -> int)
        pub let index words = Index (fold_left (fun map word -> Map.add word (String.length word) map) Map.empty words, ( * ) 2)
        pub let weight (Index (map, scale)) (word : string) = Option.map scale (Map.find_opt word map)

        pub opaque type tally = Tally of (int, int) Hashtbl.t
        pub let tally () = Tally (Hashtbl.create 1)
        pub let count (Tally table) key =
            let n = 1 + Option.value (Hashtbl.find_opt table key) 0 in Hashtbl.replace table key n; n

        pub let distinct (items : int list) =
            let seen = Hashtbl.create 1 in
            iter (fun item -> if not (Hashtbl.mem seen item) then (Hashtbl.add seen item (); Stream.yield item)) items

        pub let gather n =
            let text = Buffer.create 0 in
            for i = 1 to n do Buffer.add_string text (perform (Fetch i)) done;
            Buffer.contents text
    }

    #[test]
    fn handles_are_shared() {
        let (index, tally) = (index(["a word that is long"]), tally());
        on_threads(|_| {
            assert_eq!(weight(index.clone(), "a word that is long"), Some(38));
            (0..1000).for_each(|n| _ = count(tally.clone(), n % 250));
        });
        assert_eq!(count(tally, 7), THREADS * 4 + 1);
    }

    #[test]
    fn iterators_and_futures_take_their_state_from_thread_to_thread() {
        let mut items = distinct::iter([1, 2, 1, 3, 2]);
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| elsewhere(|| items.next()))), [1, 2, 3]);

        let fetch = async |n: i64| {
            let mut waited = false;
            let wait = |_: &mut Context| {
                if std::mem::replace(&mut waited, true) { Poll::Ready(()) } else { Poll::Pending }
            };
            std::future::poll_fn(wait).await;
            n.to_string()
        };
        let mut future = pin!(gather::run_async(fetch, 3));
        let polls =
            [(); 4].map(|()| elsewhere(|| future.as_mut().poll(&mut Context::from_waker(Waker::noop()))));
        assert_eq!(polls[2..], [Poll::Pending, Poll::Ready("123".into())]);
    }
}

mod confined {
    effc_macros::eff! {
        #![send]

        let stop_words = ["the"; "a word that is long"]
        pub let distinct (words : string list) =
            let (seen, all) = (Hashtbl.create 1, Array.of_list (stop_words @ words)) in
            Array.iter (fun word -> Hashtbl.replace seen word ()) all;
            Hashtbl.length seen
    }

    #[test]
    fn cells_that_stay_in_a_call_hold_shared_values() {
        assert_eq!(super::on_threads(|n| distinct(["the".into(), n.to_string()])), [3; 4]);
    }
}

mod retried {
    use super::*;

    static ATTEMPTS: AtomicI64 = AtomicI64::new(0);

    effc_macros::eff! {
        #![send]

        extern attempt : int = { ATTEMPTS.fetch_add(1, Ordering::Relaxed) }
        let quotient = 10 / attempt
        pub let both () = (attempt, quotient)
    }

    #[test]
    fn phrases_that_panic_are_run_again() {
        assert!(panic_message(|| _ = both()).starts_with("division by zero"));
        assert_eq!(on_threads(|_| both()), [(1, 10); THREADS as usize]);
    }
}
