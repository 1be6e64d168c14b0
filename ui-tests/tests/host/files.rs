//! Eff code in files of its own.

mod included {
    effc_macros::include_eff!("eff/library.eff");
}

mod built {
    include!(concat!(env!("OUT_DIR"), "/library.rs"));
    include!(concat!(env!("OUT_DIR"), "/parts/library.rs"));
}

#[test]
fn a_file_gives_items() {
    assert_eq!(included::translate(&mut |word: String| word.repeat(2), "a  b"), "AA BB!");
    assert_eq!(included::summarise("a bcd ef"), included::Summary { words: 3, longest: Some("bcd".into()) });
}

#[test]
fn a_build_script_gives_the_same() {
    assert_eq!(built::triple(2), 6);
    assert_eq!(built::translate(&mut |word: String| word.repeat(2), "a  b"), "AA BB!");
    assert!(built::positions::iter(1..3, 'x').eq(included::positions::iter(1..3, 'x')));
    assert_eq!(
        (built::positions::iter(1..3, 'x').last(), built::side(built::marks(2))),
        (Some((2, 'x')), built::Side::High)
    );
    assert_eq!(included::side(included::marks(1)), included::Side::Low);
    assert!(
        matches!(built::translate::start("a"), built::translate::Step::Translate(word, _) if word == "a")
    );
}

#[test]
fn a_file_that_ends_in_an_expression_is_one() {
    assert_eq!(effc_macros::include_eff!("eff/sum.eff"), 5050);
}

#[test]
fn a_block_uses_files_from_the_crates_root() {
    assert_eq!(effc_macros::eff! { #use "eff/parts/words.eff" ;; words "x y" }, ["x", "y"]);
}

mod importing {
    effc_macros::eff! {
        import Tally (add)
        import Eff.Parts.Units as U

        pub let total (words : string list) = List.fold_left (fun sum word -> sum + String.length word) 0 words
        pub let counted (n : int) = add n; U.twice (Tally.read ())
    }
}

#[test]
fn a_block_imports_modules_from_beside_it_the_root_and_the_library() {
    assert_eq!(importing::total(["ab", "cde"]), 5);
    assert_eq!([importing::counted(1), importing::counted(2)], [2, 6]);
    assert_eq!(effc_macros::eff! { import Tally ;; Tally.add 4; Tally.read () }, 4);
}
