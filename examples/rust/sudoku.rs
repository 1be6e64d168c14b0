//! A backtracking solver. The search is written as if every guess were right; a handler tries them all.
//!
//!     cargo run -p effc-examples --example sudoku [PUZZLE]

effc_macros::eff! {
    effect Choose : int list -> int

    let clashes a b =
        a / 9 = b / 9 || a mod 9 = b mod 9 || (a / 27 = b / 27 && a mod 9 / 3 = b mod 9 / 3)

    let candidates filled place =
        let taken = filter_map (fun (other, digit) -> if clashes place other then Some digit else None) filled in
        complement (range 1 9) taken

    // Guesses where there are the fewest candidates. With none, the handler gives up this path.
    let rec fill filled = function
        | [] -> filled
        | first :: others as empty ->
            let fewer (best, digits) place =
                let these = candidates filled place in
                if length these < length digits then (place, these) else (best, digits) in
            let (place, digits) = fold_left fewer (first, candidates filled first) others in
            fill ((place, perform (Choose digits)) :: filled) (complement empty [place])

    let rec first_success k = function
        | [] -> None
        | option :: rest -> match k option with None -> first_success k rest | found -> found

    /// Completes a grid of 81 digits, in which 0 is an empty cell.
    pub let solve (grid : int list) : int list option =
        let (empty, given) = partition (fun (_, digit) -> digit = 0) (mapi (fun i d -> (i, d)) grid) in
        let allowed filled (place, digit) =
            (place, perform (Choose (intersection [digit] (candidates filled place)))) :: filled in
        handle fill (fold_left allowed [] given) (map fst empty) with
        | filled -> Some (map snd (sort compare filled))
        | effect (Choose options) k -> first_success k options
}

const PUZZLE: &str = "53..7....6..195....98....6.8...6...34..8.3..17...2...6.6....28....419..5....8..79";

fn solution(puzzle: &str) -> Option<Vec<String>> {
    let digits = solve(puzzle.chars().map(|cell| cell.to_digit(10).map_or(0, i64::from)))?;
    Some(digits.chunks(9).map(|row| row.iter().map(i64::to_string).collect()).collect())
}

fn main() -> Result<(), &'static str> {
    let puzzle = std::env::args().nth(1).unwrap_or(PUZZLE.to_owned());
    if puzzle.chars().count() != 81 {
        return Err("a puzzle has 81 cells, each a digit or a dot");
    }
    println!("{}", solution(&puzzle).ok_or("this puzzle has no solution")?.join("\n"));
    Ok(())
}

#[test]
fn it_solves_a_puzzle_and_refuses_a_wrong_one() {
    let rows = solution(PUZZLE).unwrap();
    assert_eq!([&rows[0], &rows[8]], ["534678912", "345286179"]);
    assert_eq!(solution(&PUZZLE.replacen('.', "5", 1)), None);
}
