//! Paths and URIs, and the copy of the standard library that gives its files some.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Once};

use lsp_types::{Location, Position, Range, Uri};
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

use crate::driver::{Cache, Key, replace_file};
use crate::source::{FileId, STANDARD_MODULES, Sources, Span, standard_module};

const ESCAPED_IN_PATHS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// A place that is the same in every program that has its file.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot {
    pub uri: Arc<str>,
    pub start: Position,
    pub end: Position,
}

impl Spot {
    pub fn range(&self) -> Range {
        Range::new(self.start, self.end)
    }

    pub fn location(&self) -> Location {
        Location::new(parsed(&self.uri), self.range())
    }
}

/// Every URI here has been parsed before, or has been made from a path.
pub fn parsed(uri: &str) -> Uri {
    uri.parse().expect("it is a URI")
}

/// Some editors leave in a URI what may not stand there.
pub fn with_escapes(uri: &str) -> String {
    const FORBIDDEN: &AsciiSet =
        &CONTROLS.add(b' ').add(b'"').add(b'[').add(b']').add(b'{').add(b'}').add(b'|').add(b'^');
    percent_encode(uri.as_bytes(), FORBIDDEN).to_string()
}

pub fn file_path(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file:")?;
    let rest = rest.strip_prefix("//localhost/").or(rest.strip_prefix("///")).or(rest.strip_prefix('/'))?;
    let path = percent_decode_str(rest).decode_utf8_lossy();
    let has_drive = cfg!(windows) && path.get(1..2) == Some(":");
    Some(PathBuf::from(if has_drive { path.into_owned() } else { format!("/{path}") }))
}

pub fn file_uri(path: &Path) -> Arc<str> {
    let mut text = path.to_string_lossy().into_owned();
    if cfg!(windows) {
        text = text.trim_start_matches(r"\\?\").replace('\\', "/");
    }
    format!("file:///{}", percent_encode(text.trim_start_matches('/').as_bytes(), ESCAPED_IN_PATHS)).into()
}

/// The same by whichever path a file is reached, even if it has not been saved yet.
pub fn identity(path: &Path) -> PathBuf {
    let unsaved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(unsaved).unwrap_or_else(|| path.to_owned())
}

/// A folder for files that are only there to be shown.
pub fn showcase(name: &str) -> PathBuf {
    let folder =
        Cache::from_environment().map_or(std::env::temp_dir().join("effc"), |cache| cache.beside("editor"));
    let folder = folder.join(name);
    let _ = std::fs::create_dir_all(&folder);
    identity(&folder)
}

/// Each version of the library has its own.
static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let sources = Sources::new();
    let texts: Vec<_> = sources.files.values().map(|file| &file.text).collect();
    showcase(&format!("library-{:.8}", Key::of(&texts).to_string()))
});

/// The library's files, each with its name on disk.
fn library_files() -> impl Iterator<Item = (FileId, String)> {
    let standard = STANDARD_MODULES.iter().filter_map(|&(name, _)| Some((standard_module(name)?, name)));
    let all = [(Sources::prelude(), "prelude")].into_iter().chain(standard);
    all.map(|(file, name)| (file, format!("{}.eff", name.to_lowercase())))
}

/// Which file of the library has its copy at `path`, if any.
pub fn library_file(path: &Path) -> Option<FileId> {
    let (file, _) = library_files().find(|(_, name)| path.ends_with(name))?;
    (path.parent()? == *LIBRARY).then_some(file)
}

/// Where the copy of the library's file with `span` is. The copies are written when one is first asked for.
pub fn library_path(span: Span) -> PathBuf {
    static WRITTEN: Once = Once::new();
    WRITTEN.call_once(|| {
        let sources = Sources::new();
        for (file, name) in library_files() {
            let (path, text) = (LIBRARY.join(name), sources.files[file].text.as_bytes());
            if std::fs::read(&path).ok().as_deref() != Some(text)
                && replace_file(&path, text, None).is_ok()
                && let Ok(mut permissions) = path.metadata().map(|it| it.permissions())
            {
                permissions.set_readonly(true);
                let _ = std::fs::set_permissions(&path, permissions);
            }
        }
    });
    LIBRARY
        .join(library_files().find(|&(file, _)| file == span.file).map(|(_, name)| name).unwrap_or_default())
}
