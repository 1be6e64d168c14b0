//! A backtracking search in Eff, spread over rayon. It finds the shortest Golomb rulers, on which no two pairs of
//! marks are the same distance apart.
//!
//!     cargo run --release -p effc-examples --example rulers -- 10
//!
//! The first choices are left to Rust, which resumes one continuation on many threads. Eff makes the others.

use rayon::prelude::*;

effc_macros::eff! {
    #![send]

    /// Asks for each number between two in turn.
    pub effect Split : int * int -> int
    effect Choose : int * int -> int
    effect Fail : empty

    // `distances` is a set of bits, and `marks` has the latest first.
    let add mark marks distances =
        let measure distances other =
            let bit = 1 lsl (mark - other) in
            if distances land bit = 0 then distances lor bit else perform Fail
        in
        fold_left measure distances marks

    // Chooses `count` more marks, and leaves room for `later` ones after them.
    let rec extend choose length count later (marks, distances) =
        if count = 0 then (marks, distances) else
            let left = count + later in
            let mark = choose (hd marks + 1, length - left * (left + 1) / 2) in
            extend choose length (count - 1) later (mark :: marks, add mark marks distances)

    /// The rulers of this length, which is less than 64, with this many marks. Of two mirror images it gives one.
    pub let rulers (count : u8) (length : u8) : u8 list list =
        handle
            let shared = min 2 (count - 2) in
            let start = extend (fun bounds -> perform (Split bounds)) length shared (count - 2 - shared) ([0], 0) in
            let (marks, distances) = extend (fun bounds -> perform (Choose bounds)) length (count - 2 - shared) 0 start in
            ignore (add length marks distances);
            reverse (length :: marks)
        with
        | ruler -> if ruler <= reverse (map (fun mark -> length - mark) ruler) then [ruler] else []
        | effect Fail _ -> []
        | effect (Choose (low, high)) k -> concat_map k (range low high)
}

fn explore(step: rulers::Step) -> Vec<Vec<u8>> {
    match step {
        rulers::Step::Done(found) => found,
        rulers::Step::Split((low, high), k) => {
            (low..=high).into_par_iter().flat_map(|mark| explore(k.clone().resume(mark))).collect()
        }
    }
}

fn shortest(marks: u8) -> Vec<Vec<u8>> {
    let mut by_length = (1..64).map(|length| explore(rulers::start(marks, length)));
    by_length.find(|found| !found.is_empty()).unwrap_or_default()
}

fn main() -> Result<(), &'static str> {
    let marks = std::env::args().nth(1).map_or(Ok(7), |text| text.parse());
    let marks = marks.ok().filter(|marks| (2..=10).contains(marks)).ok_or("give 2 to 10 marks")?;
    shortest(marks).iter().for_each(|ruler| println!("{ruler:?}"));
    Ok(())
}

#[test]
fn it_finds_the_known_rulers() {
    assert_eq!(shortest(2), [[0, 1]]);
    assert_eq!(shortest(5), [[0, 1, 4, 9, 11], [0, 2, 7, 8, 11]]);
    assert_eq!(shortest(7).iter().map(|ruler| ruler[6]).collect::<Vec<_>>(), [25; 5]);
}
