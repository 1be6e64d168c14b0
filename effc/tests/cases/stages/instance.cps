fn twice.13(f.0: cell<int>) -> ():
  let v.1: int = ReadCell(f.0)
  let %2: () = WriteCell(f.0, v.1)
  let argument.3: string = to_string(v.1)
  let argument.4: string = concat(argument.3, "\n")
  let %5: () = print(argument.4)
  let v.6: int = ReadCell(f.0)
  let %7: () = WriteCell(f.0, v.6)
  let argument.8: string = to_string(v.6)
  let argument.9: string = concat(argument.8, "\n")
  return print(argument.9)

fn phrase.1() -> ():
  let %0: scope = NewScope()
  let count.1: cell<int> = NewCell(%0, 0)
  let %2: () = twice.13(count.1)
  let %3: string = to_string("stopped")
  let %4: string = concat(%3, "\n")
  return print(%4)

fn program.0() -> ():
  return phrase.1()
