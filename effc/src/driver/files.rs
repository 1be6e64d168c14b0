//! Writes files, and says which one when it cannot.

use std::io;
use std::path::Path;

use super::Error;

/// For a file that no other process can see yet. Its folders are made too.
pub fn write_file(path: &Path, text: &str) -> Result<(), Error> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let written = std::fs::create_dir_all(folder).and_then(|()| std::fs::write(path, text));
    written.map_err(|error| Error::io("write", path, &error))
}

/// Gives `path` these contents all at once, so that a failure leaves what was there whole.
pub fn replace_file(
    path: &Path,
    contents: &[u8],
    permissions: Option<std::fs::Permissions>,
) -> Result<(), Error> {
    let replace = || -> io::Result<()> {
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        // A device or a pipe is written to, never replaced.
        if target.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return std::fs::write(path, contents);
        }
        let folder = target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        // Made as any new file is, since a temporary file's own permissions would be too narrow.
        let mut file = tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
        io::Write::write_all(&mut file, contents)?;
        if let Some(permissions) = permissions {
            file.as_file().set_permissions(permissions)?;
        }
        Ok(file.into_temp_path().persist(target)?)
    };
    replace().map_err(|error| Error::io("write", path, &error))
}
