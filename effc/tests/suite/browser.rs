//! The page of `effc explain --html`. The test that drives it in Chromium, which is `$CHROMIUM` or on
//! `PATH`, runs only when ignored tests are asked for.

use std::process::Command;

use libtest_mimic::Trial;

use crate::support::{Outcome, Sandbox, assert_contains, read, trials};

pub fn trials() -> Vec<Trial> {
    let with_browser = trials!["browser": choosing_and_pointing_work].into_iter();
    with_browser.map(|trial| trial.with_ignored_flag(true)).chain(trials!["page": it_stands_alone]).collect()
}

const PROGRAM: &str = r#"effect Flip : bool
let tricky = "</script><script>document.title = 'taken'</script> <!-- &amp; é"
let rec coins n = if n = 0 then 0 else (if perform Flip then 1 else 0) + coins (n - 1)
let rec other n = if n < 2 then n else other (n - 1) + other (n - 2)
;; handle [coins (other (string_length tricky / 16 + length (args ())))] with effect Flip k -> k true @ k false
"#;

/// Uses the page as a person would, and replaces it with what they would have seen.
const VISITOR: &str = r##"<script>
[...document.querySelectorAll("button")].find((button) => button.textContent == "coins").click();
const marked = ["source", "core", "cps", "rust"].map((pane) => {
  const text = [...document.querySelectorAll(`#${pane} .chosen`)].map((part) => part.textContent).join();
  return `${pane} marks ${["coins", "n - 2"].filter((word) => text.includes(word))}.`;
});
const name = [...document.querySelectorAll("#source [data-type]")].find((name) => name.textContent == "coins");
name.dispatchEvent(new MouseEvent("mouseover", { bubbles: true }));
const lefts = [...document.querySelectorAll("section")].map((pane) => pane.getBoundingClientRect().left);
const seen = [
  ...marked,
  `tip ${document.getElementById("tip").checkVisibility() && document.getElementById("tip").textContent}.`,
  `columns ${new Set(lefts).size}.`,
  `title ${document.title}.`,
  `source ${[...new TextEncoder().encode(document.querySelector("#source pre").textContent)]}.`,
];
document.body.textContent = seen.join("\n");
</script>"##;

fn page(sandbox: &Sandbox) -> String {
    sandbox.effc("explain main.eff --html page.html").success();
    read(&sandbox.path("page.html"))
}

fn it_stands_alone() {
    let page = page(&Sandbox::with(PROGRAM));
    assert_eq!(page.matches("</script>").count(), 1);
    assert!(["src=", "href=", "url(", "@import"].iter().all(|reference| !page.contains(reference)));
}

fn choosing_and_pointing_work() {
    let sandbox = Sandbox::with(PROGRAM);
    let visited = sandbox.write("visited.html", page(&sandbox) + VISITOR);
    let mut chromium = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    chromium.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    chromium.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--window-size=1400,800",
    ]);
    // Chromium does not start in its sandbox as the superuser.
    #[cfg(unix)]
    chromium.args(
        (std::os::unix::fs::MetadataExt::uid(&visited.metadata().unwrap()) == 0).then_some("--no-sandbox"),
    );
    chromium
        .arg(format!("--user-data-dir={}", sandbox.path("profile").display()))
        .arg("--dump-dom")
        .arg(visited);
    let seen = Outcome::of(&mut chromium, "").stdout;
    for pane in ["source", "core", "cps", "rust"] {
        assert_contains(&seen, &format!("{pane} marks coins."));
    }
    assert_contains(&seen, "tip coins : int -&gt; int ! {Flip}.\ncolumns 4.\ntitle main.eff: effc explain.");
    let bytes: Vec<_> = PROGRAM.bytes().map(|byte| byte.to_string()).collect();
    assert_contains(&seen, &format!("source {}.", bytes.join(",")));
}
