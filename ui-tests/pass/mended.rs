//! Each mistake of the failing cases, mended as its message advises.

#![deny(warnings)]

effc_macros::eff! {
    pub type secret = Secret
    pub effect Hidden : int
    pub let sign n = if n < 0 then -1 else 1 + 0 * n
    pub let rec count n = if n = 0 then 0 else 1 + count (n - 1)
    pub let positive (n : int) = n > 0
    pub let reveal () = Secret
    pub let leak () = perform Hidden
    pub let later () = [fun () -> handle perform Hidden with effect Hidden k -> k 1]
    let ( +++ ) a b = a + b
    pub let add = ( +++ )
    extern root : float -> float = { f64::sqrt }
    pub let first (items : float list) = match items with x :: _ -> root x | [] -> 0.0
}

fn main() {
    assert_eq!((sign(-3), count(2), positive(1), reveal()), (-1, 2, true, Secret::Secret));
    assert_eq!((leak(&mut || 4), later()[0](), add(1, 2), first([9.0])), (4, 1, 3, 3.0));
    assert_eq!(effc_macros::eff! { ([] : int list) }, []);
}
