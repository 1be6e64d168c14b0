//! Loops, and `if` without `else`. Each loop ends after a few rounds, whatever its body does.

use super::{Context, Generator, Type};
use crate::random::tree::Node;

impl Generator {
    pub(super) fn after_loop(&mut self, context: &Context, ty: &Type, size: usize) -> Node {
        let [head, body, rest] = self.split(size);
        let name = self.name("i");
        let counting = context.with(&name, &Type::Int);
        let (template, head_type, inner) = match self.weighted(&[4, 2, 1, 3, 2, 2]) {
            0 => (format!("for {name} = 1 to $ mod 3 do $ done"), Type::Int, &counting),
            1 => (format!("for {name} = $ mod 3 downto 1 do $; done"), Type::Int, &counting),
            2 => (format!("for {name} = max_int - ($ land 1) to max_int do $ done"), Type::Int, &counting),
            3 => {
                let template =
                    format!("(let {name} = ref 0 in while incr {name}; !{name} < 3 && $ do $ done)");
                (template, Type::Bool, context)
            }
            4 => {
                let item = format!("{name}s.({name} land 1)");
                let each = format!("for {name} = 0 to 2 do {item} <- {item} + {name}; $ done");
                let template = format!("(let {name}s = [| $; 1 |] in {each}; print (array_to_list {name}s))");
                (template, Type::Int, &counting)
            }
            _ => ("if $ then $".into(), Type::Bool, context),
        };
        let parts = [
            self.expression(context, &head_type, head.min(3)),
            self.after_action(inner, &Type::Unit, body.max(2)),
            self.expression(context, ty, rest),
        ];
        Node::new(ty, format!("({template}; $)"), parts)
    }
}
