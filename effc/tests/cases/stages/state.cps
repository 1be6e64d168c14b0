// specialised for the handler `state`
fn count_to_in_state.31(limit.0: int, s.1: int) -> (int, int):
  let %2: bool = greater_equal(s.1, limit.0)
  if %2:
    return (s.1, s.1)
  else:
    let s.3: int = add(s.1, 1)
    return count_to_in_state.31(limit.0, s.3)

fn phrase.1() -> ():
  let %0: list<string> = args(())
  let initial.1: int = length_from.7(0, %0)
  let %2: (int, int) = count_to_in_state.31(1, initial.1)
  let (x.3: int, %4: int) = %2
  let %5: string = to_string(x.3)
  let %6: string = concat(%5, "\n")
  return print(%6)

fn top_level.0() -> ():
  return phrase.1()

// From the prelude, shown with --prelude: length_from
