//! Scopes. An instance that needs a handler asks that of its scope to put it around the rest of the scope:
//!
//! ```text
//! runscope s -> e      =  enter s (fun () -> e)
//! enter s body         =  shallow handle (region s body) with
//!                         | effect (s#new install) k -> enter s (fun () -> install k)
//! ```
//!
//! The continuation `k` holds the region with the older cells, so they end up inside the new handler.
//!
//! A cell whose value clause or `finally` has effects leaves them as an *ending* for its region to run last:
//!
//! ```text
//! region s body        =  let endings = ref id in s.current := endings; let answer = body () in !endings answer
//! defer s ending       =  !s.current := ending ∘ !(!s.current)
//! ```
//!
//! The *address* of a scope is its label, paired with `current` if the program has endings.

use super::Lowerer;
use super::builder::text;
use super::tree::*;
use crate::declarations::{Base, Depth};
use crate::ir::{Intrinsic, Origin};

/// The functions on scopes. They are defined last, since they do only what the program's instances need.
pub(super) struct Scopes {
    /// Takes the body of a `runscope`.
    pub run: FunctionId,
    pub global: FunctionId,
    /// Takes an address, and the function that installs a handler.
    install: Option<FunctionId>,
    has_endings: bool,
}

impl Scopes {
    pub fn new(program: &mut Program) -> Scopes {
        let [run, global] = [(); 2].map(|()| program.functions.alloc(Function::default()));
        Scopes { run, global, install: None, has_endings: false }
    }
}

impl Lowerer<'_> {
    /// Has `install` applied to the rest of the `scope`.
    pub(super) fn install(&mut self, scope: Atom, install: Atom) {
        let function = self.scopes.install.unwrap_or_else(|| self.declare());
        self.scopes.install = Some(function);
        let (address, _) = self.unpack_pair(Aggregate::Scope, scope);
        self.call_value(function, vec![address, install]);
    }

    /// Has `ending` applied to the answer of the scope at `address`, after the older ones.
    pub(super) fn defer(&mut self, address: Atom, ending: Atom) -> Expr {
        self.scopes.has_endings = true;
        let (_, current) = self.unpack_pair(Aggregate::Tuple(2), address);
        let endings = self.bind(Expr::ReadCell(current));
        let both = self.anonymous("end_instances".to_owned(), None, |this| {
            let [older, ending, answer] = this.params(["older", "ending", "answer"]);
            Tail::Return(Expr::Invoke(ending, Selector::Call, this.apply(older, answer)))
        });
        let older = self.bind(Expr::ReadCell(endings.clone()));
        let both = self.closure(both, vec![older, ending]);
        Expr::WriteCell(endings, both)
    }

    /// Defines the functions on scopes. A scope needs a handler only if some instance in the program may need
    /// one, and a label only for that or for `check`.
    pub(super) fn finish_scopes(&mut self) {
        let enter = self.scopes.install.map(|install| self.scope_handler(install));
        let parts = |this: &mut Self, store| {
            let is_labelled = enter.is_some() || this.touch.is_some();
            [
                if is_labelled { this.bind(Expr::FreshLabel) } else { Atom::UNIT },
                this.bind(Expr::Store(store)),
            ]
        };
        self.define(self.scopes.global, "global_scope".to_owned(), Origin::default(), |this| {
            Tail::Return(Expr::Construct(Aggregate::Scope, 0, parts(this, Intrinsic::GlobalScope).into()))
        });
        let run = |this: &mut Self, [body, address, store]: [Atom; 3]| {
            let scope = this.bind(Expr::Construct(Aggregate::Scope, 0, vec![address.clone(), store.clone()]));
            let thunk = this.delay_application(body, scope);
            match enter {
                Some(enter) => this.call(enter, vec![address, store, thunk]),
                None => Expr::Region { store, thunk: this.watch(address.clone(), address, thunk) },
            }
        };
        self.define(self.scopes.run, "runscope".to_owned(), Origin::default(), |this| {
            let ([body], [label, store]) = (this.params(["body"]), parts(this, Intrinsic::NewScope));
            if !this.scopes.has_endings {
                return Tail::Return(run(this, [body, label, store]));
            }
            // No instance's continuation may hold `current`, so it has a region of its own around them all.
            let outer = this.bind(Expr::Store(Intrinsic::NewScope));
            let captures = [body, label, store, outer.clone()];
            let thunk = this.delay(this.part("body"), captures, |this, [body, label, store, outer]| {
                let value = this.no_endings(outer.clone());
                let current = this.bind(Expr::NewCell { store: outer, value });
                let address = this.bind(Expr::Construct(Aggregate::Tuple(2), 0, vec![label, current]));
                run(this, [body, address, store])
            });
            Tail::Return(Expr::Region { store: outer, thunk })
        });
    }

    fn no_endings(&mut self, store: Atom) -> Atom {
        let identity = self.anonymous("end_nothing".to_owned(), None, |this| {
            Tail::Return(Expr::Atom(this.param(Some("answer"), None)))
        });
        let value = self.closure(identity, Vec::new());
        self.bind(Expr::NewCell { store, value })
    }

    /// The label in an `address`, and any `current`.
    fn open_address(&mut self, address: Atom) -> (Atom, Option<Atom>) {
        if !self.scopes.has_endings {
            return (address, None);
        }
        let (label, current) = self.unpack_pair(Aggregate::Tuple(2), address);
        (label, Some(current))
    }

    /// A thunk that runs `thunk`, and then the endings that it has left.
    fn with_endings(&mut self, store: Atom, current: Atom, thunk: Atom) -> Atom {
        self.delay("end_scope".to_owned(), [store, current, thunk], |this, [store, current, thunk]| {
            let endings = this.no_endings(store);
            this.bind(Expr::WriteCell(current, endings.clone()));
            let answer = this.apply(thunk, Atom::UNIT);
            Expr::Invoke(this.bind(Expr::ReadCell(endings)), Selector::Call, answer)
        })
    }

    /// `fun () -> function argument`
    pub(super) fn delay_application(&mut self, function: Atom, argument: Atom) -> Atom {
        self.delay(self.part("body"), [function, argument], |_, [function, argument]| {
            Expr::Invoke(function, Selector::Call, argument)
        })
    }

    /// Declares the operation `new`, and defines the function that performs it.
    fn define_install(&mut self, install: FunctionId) -> OperationId {
        let operation = self.program.operations.alloc(Operation {
            name: "new".to_owned(),
            param: None,
            result: Some(Base::Unit),
            addressing: Addressing::Labelled,
            is_exception: false,
            default: None,
        });
        self.program.install = Some(operation);
        self.define(install, "new_instance".to_owned(), Origin::default(), |this| {
            let [address, argument] = this.params(["scope", "install"]);
            let label = Some(this.open_address(address).0);
            Tail::Return(Expr::Perform { operation, label, argument, location: text("") })
        });
        operation
    }

    /// The function `enter` of the scheme above.
    fn scope_handler(&mut self, install: FunctionId) -> FunctionId {
        let (operation, enter) = (self.define_install(install), self.declare());
        let handle = self.handler_function("scope", None, |this| {
            let [_, address, store] = this.params(["label", "address", "store"]);
            let value = this.value_clause(Expr::Atom);
            let clause = this.clause(operation, None, |this| {
                let [install, rest] = this.params(["install", "rest"]);
                let thunk = this.delay_application(install, rest);
                Tail::Return(this.call(enter, vec![address, store, thunk]))
            });
            Handler {
                depth: Depth::Shallow,
                catches: Catches::Clauses(Addressing::Labelled),
                ..Handler::deep(value, vec![clause])
            }
        });
        self.define(enter, "enter_scope".to_owned(), Origin::default(), |this| {
            let [address, store, mut thunk] = this.params(["address", "store", "body"]);
            let (label, current) = this.open_address(address.clone());
            if let Some(current) = current {
                thunk = this.with_endings(store.clone(), current, thunk);
            }
            let own = this.touch.map_or(Atom::UNIT, |_| this.bind(Expr::FreshLabel));
            // The watcher of a region's cells goes with it into the continuations of newer instances.
            let thunk = this.watch(own.clone(), own.clone(), thunk);
            let region =
                this.delay("scope_region".to_owned(), [store.clone(), thunk], |_, [store, thunk]| {
                    Expr::Region { store, thunk }
                });
            let args = [label.clone(), address, store, region];
            if this.touch.is_none() {
                return Tail::Return(this.call(handle, args.into()));
            }
            // The one that answers for making a cell stays outside the scope's handler, where none holds it.
            let handled = this.delay(this.part("body"), args, |this, args| this.call(handle, args.into()));
            Tail::Return(Expr::Invoke(this.watch(label, own, handled), Selector::Call, Atom::UNIT))
        })
    }
}
