// Runs the grammars on VS Code's own engine, with its grammar for Rust.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const declared = require("./package.json").contributes.grammars;
const files = { "source.rust": "node_modules/tm-grammars/grammars/rust.json" };
declared.forEach((grammar) => (files[grammar.scopeName] = grammar.path));

const registry = new textmate.Registry({
  onigLib: oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => oniguruma),
  loadGrammar: async (scope) => JSON.parse(fs.readFileSync(path.join(__dirname, files[scope]))),
  getInjections: (scope) => declared.filter((it) => it.injectTo?.includes(scope)).map((it) => it.scopeName),
});

// The tokens of a text, and how many rules are open at its end.
async function tokenise(scope, text) {
  const grammar = await registry.loadGrammar(scope);
  let state = textmate.INITIAL;
  const tokens = text.split("\n").flatMap((line) => {
    const result = grammar.tokenizeLine(line, state);
    state = result.ruleStack;
    return result.tokens.map((it) => ({ text: line.slice(it.startIndex, it.endIndex).trim(), scopes: it.scopes }));
  });
  return { tokens, open: state.depth - 1 };
}

// Each expected token is looked for after the one before, and its innermost scope must start as given.
async function expect(scope, text, expected) {
  const { tokens, open } = await tokenise(scope, text);
  for (const [word, start] of expected) {
    tokens.splice(0, tokens.findIndex((token) => token.text == word));
    const found = tokens.shift();
    assert.equal(found.text, word);
    assert.ok(found.scopes.at(-1).startsWith(start), `${word} is ${found.scopes.at(-1)}`);
  }
  assert.equal(open, 0);
}

test("Eff has its colours", () =>
  expect(
    "source.eff",
    String.raw`import Text.Wrap as W
(** Doc (* nested *) still *)
pub effect 'a Yield : 'a -> unit
pub opaque type 'a box = Box of 'a list
let rec walk x' new = perform (Stream.Yield 'a'); print "%d\n" ( * ) 1.5e3 '"' r#get
extern root : float -> float ! {Rust} = { |x| { x.sqrt() } }
let after = shallow handler effect Stop _ -> true`,
    [
      ["Text.Wrap", "entity.name.namespace"],
      ["still", "comment.block.documentation"],
      ["pub", "storage.modifier"],
      ["Yield", "entity.name.function.operation"],
      ["'a", "entity.name.type.parameter"],
      ["box", "entity.name.type"],
      ["Box", "variable.other.enummember"],
      ["walk", "entity.name.function"],
      ["x'", "variable.other"],
      ["new", "variable.other"],
      ["perform", "keyword.control.effect"],
      ["Yield", "entity.name.function.operation"],
      ["'a'", "string.quoted.single"],
      ["%d", "constant.other.placeholder"],
      ["\\n", "constant.character.escape"],
      ["*", "keyword.operator"],
      ["1.5e3", "constant.numeric"],
      ["get", "entity.name.function.operation"],
      ["sqrt", "entity.name.function.rust"],
      ["let", "storage.type.eff"],
      ["shallow", "keyword.control.effect"],
      ["true", "constant.language"],
    ],
  ));

test("an eff! block has them too, up to its own bracket", () =>
  expect(
    "source.rust",
    String.raw`// eff! { in a comment
effc_macros::eff! {
    #![send]
    /// A } in a doc comment.
    #[derive(Eq)]
    pub(crate) type item = { name : string; brace : char }
    let close () = perform (Note { name = "}"; brace = '}' }) (* ) ( *)
    extern shout : string -> string = { |text| { text.to_uppercase() } }
    let last = handler effect (Note _) k -> k ()
}
fn main() {
    let n = eff!(handle perform (Ask 1) with effect (Ask n) k -> k (n + 1));
    let perform = "eff! {";
}`,
    [
      ["eff!", "entity.name.function.macro"],
      ["send", "meta.attribute.eff"],
      ["/// A } in a doc comment.", "comment.line.documentation.eff"],
      ["pub(crate)", "storage.modifier.eff"],
      ["perform", "keyword.control.effect.eff"],
      ["Note", "entity.name.function.operation.eff"],
      ["to_uppercase", "entity.name.function.rust"],
      ["handler", "keyword.control.effect.eff"],
      ["fn", "keyword.other.fn.rust"],
      ["handle", "keyword.control.effect.eff"],
      ["1", "constant.numeric.eff"],
      ["1", "constant.numeric.eff"],
      ["perform", "variable.other.rust"],
    ],
  ));

test("nothing is left open at the end of the library's files or the examples", async () => {
  const scopes = { ".eff": "source.eff", ".rs": "source.rust" };
  for (const folder of ["../../library", "../../../examples", "../../../examples/rust"]) {
    const names = fs.readdirSync(path.join(__dirname, folder)).filter((name) => path.extname(name) in scopes);
    assert.notEqual(names.length, 0);
    for (const name of names) {
      const text = fs.readFileSync(path.join(__dirname, folder, name), "utf8");
      assert.equal((await tokenise(scopes[path.extname(name)], text)).open, 0, name);
    }
  }
});
