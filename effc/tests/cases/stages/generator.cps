type walk_frame.2 =
  | done()
  | walk_after_walk(int, walk_frame.2)
type after_Yield.1 =
  | returning(walk_frame.2)
type stream.0 =
  | End()
  | More(int, after_Yield.1)

// specialised for the handler `Yield`
fn walk_in_Yield.13(n.0: int, k.1: walk_frame.2) -> stream.0:
  let %2: bool = equal(n.0, 0)
  if %2:
    match k.1
    | done():
      return End()
    | walk_after_walk(n.3, k.4):
      let %5: after_Yield.1 = returning(k.4)
      return More(n.3, %5)
  else:
    let n.6: int = subtract(n.0, 1)
    let %8: bool = equal(n.6, 0)
    if %8:
      let %9: after_Yield.1 = returning(k.1)
      return More(n.0, %9)
    else:
      let k.7: walk_frame.2 = walk_after_walk(n.0, k.1)
      return walk_in_Yield.13(n.6, k.7)

fn total.3(%0: stream.0) -> int:
  match %0
  | End():
    return 0
  | More(x.1, rest.2):
    let (%3: stream.0) = join @1:
      let (k.4: walk_frame.2) = rest.2
      match k.4
      | done():
        let %5: stream.0 = End()
        jump @1(%5)
      | walk_after_walk(n.6, k.7):
        let %8: after_Yield.1 = returning(k.7)
        let %9: stream.0 = More(n.6, %8)
        jump @1(%9)
    let %10: int = total.3(%3)
    return add(x.1, %10)

fn phrase.1() -> ():
  let %0: walk_frame.2 = done()
  let %1: stream.0 = walk_in_Yield.13(2, %0)
  let %2: int = total.3(%1)
  let %3: string = to_string(%2)
  let %4: string = concat(%3, "\n")
  return print(%4)

fn top_level.0() -> ():
  return phrase.1()
