// specialised for calling `phrase_body_lambda`
fn twice.24(count.0: cell<int>) -> ():
  let %1: int = ReadCell(count.0)
  let %2: string = to_string(%1)
  let %3: string = concat(%2, "\n")
  let %4: () = print(%3)
  let %5: int = ReadCell(count.0)
  let %6: string = to_string(%5)
  let %7: string = concat(%6, "\n")
  return print(%7)

fn phrase.1() -> ():
  let %0: scope = NewScope()
  let count.1: cell<int> = NewCell(%0, 0)
  let %2: () = twice.24(count.1)
  let %3: string = to_string("stopped")
  let %4: string = concat(%3, "\n")
  return print(%4)

fn top_level.0() -> ():
  return phrase.1()
