// specialised for the handler `state`
fn count_to_in_state.31(limit.0: int, argument.1: int) -> (int, int):
  let %2: bool = greater_equal(argument.1, limit.0)
  if %2:
    return (argument.1, argument.1)
  else:
    let s.3: int = add(argument.1, 1)
    return count_to_in_state.31(limit.0, s.3)

fn phrase.1() -> ():
  let xs.0: list<string> = args(())
  let initial.1: int = length_from.7(0, xs.0)
  let %2: (int, int) = count_to_in_state.31(1, initial.1)
  let (x.3: int, argument.4: int) = %2
  let %5: string = to_string(x.3)
  let %6: string = concat(%5, "\n")
  return print(%6)

fn program.0() -> ():
  return phrase.1()

// From the prelude, shown with --prelude: length_from
