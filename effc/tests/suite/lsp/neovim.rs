//! A real client: Neovim, with the manual's lines for its configuration. It runs only when ignored tests are asked for.

use std::path::Path;
use std::process::Command;

use libtest_mimic::Trial;

use crate::support::{EFFC, Outcome, Sandbox, assert_same, isolated, read, repository, trials};

pub fn trials() -> Vec<Trial> {
    trials!["neovim": it_works_as_the_manual_says].into_iter().map(|it| it.with_ignored_flag(true)).collect()
}

const MAIN: &str = "import Asking\r
let greeting = \"é𝄞\" ^ string_of_int (lenght [])\r
;; handle Asking.twice () with effect Asking.Ask k -> k 1\r
";

const SEEN: &str = "\
diagnostic: lenght
fixed: let greeting = \"é𝄞\" ^ string_of_int (length [])
hover: val twice : unit -> int ! {Asking.Ask}
lens: Ask: specialised
rust: true
definition: asking.eff
importer: twice
renamed: ;; handle Asking.twice () with effect Asking.Query k -> k 1
library: prelude.eff
";

fn it_works_as_the_manual_says() {
    let (sandbox, page) = (Sandbox::with(MAIN), read(&repository().join("docs/editors.md")));
    sandbox.write("asking.eff", "pub effect Ask : int\npub let twice () = perform Ask + perform Ask\n");
    sandbox.write("init.lua", page.split("```lua\n").nth(1).unwrap().split("```").next().unwrap());
    sandbox.write("visit.lua", include_str!("visit.lua"));
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders =
        Path::new(EFFC).parent().map(Path::to_owned).into_iter().chain(std::env::split_paths(&path));
    let mut neovim = isolated(Command::new("nvim"));
    neovim.current_dir(sandbox.path("")).env("PATH", std::env::join_paths(folders).unwrap());
    neovim.envs(
        ["CONFIG", "DATA", "STATE", "CACHE"].map(|it| (format!("XDG_{it}_HOME"), sandbox.path(".home"))),
    );
    neovim.args([
        "--headless",
        "-n",
        "-i",
        "NONE",
        "-u",
        "init.lua",
        "main.eff",
        "-c",
        "luafile visit.lua",
        "-c",
        "qall!",
    ]);
    let outcome = Outcome::of(&mut neovim, "");
    assert!(outcome.stdout.contains("library: "), "{outcome:?}");
    assert_same(SEEN, &outcome.stdout);
}
