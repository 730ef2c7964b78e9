//! Writing a file so that it appears whole or not at all, and never in place of an input.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::log::Log;
use super::paths::{expanded, is_stdin};
use crate::error::{Error, Result, require};

/// Linux follows at most 40 links in a row.
const MOST_LINKS: usize = 40;
/// Level 1 of zlib-rs has no Huffman codes of its own, and so packs DNA badly.
const GZIP_LEVEL: u32 = 2;

/// A file that replaces its path once it is [finished](Self::finish). It is compressed if its suffix says so.
pub(crate) struct OutputFile {
    path: PathBuf,
    encoder: Encoder,
    /// Unless it is a device, a pipe or a descriptor, which are written in place.
    partial: Option<Removed>,
}

/// A path that is removed when this is dropped.
struct Removed(PathBuf);

impl Drop for Removed {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.0);
    }
}

impl OutputFile {
    pub fn create(path: &Path) -> Result<Self> {
        let open = || {
            if is_device(path) {
                return Ok((open_device(path)?, None));
            }
            let partial = resolved(path)
                .with_file_name(format!(".tracerecon-{:012x}.partial", fastrand::u64(..1 << 48)));
            let (file, partial) = (File::create_new(&partial)?, Removed(partial));
            copy_permissions(path, &file)?;
            Ok((file, Some(partial)))
        };
        let created = open().and_then(|(file, partial)| Ok((Encoder::of(path, file)?, partial)));
        let (encoder, partial) =
            created.map_err(|error: io::Error| Error::io(path.display(), &error))?;
        Ok(Self { path: path.to_owned(), encoder, partial })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.encoder.sink().write_all(bytes).map_err(|error| Error::io(self.path.display(), &error))
    }

    pub fn finish(self) -> Result<()> {
        let Self { path, encoder, partial } = self;
        let finished = encoder.finish().and_then(|file| match &partial {
            Some(Removed(partial)) => publish(&file, partial, &path),
            None => Ok(()),
        });
        finished.map_err(|error| Error::io(path.display(), &error))
    }
}

enum Encoder {
    Plain(BufWriter<File>),
    Gzip(flate2::write::GzEncoder<File>),
    Bzip2(bzip2::write::BzEncoder<File>),
    Xz(liblzma::write::XzEncoder<File>),
    Zstd(zstd::Encoder<'static, File>),
}

impl Encoder {
    fn of(path: &Path, file: File) -> io::Result<Self> {
        Ok(match compression_suffix(path) {
            Some("gz") => Self::Gzip(flate2::write::GzEncoder::new(
                file,
                flate2::Compression::new(GZIP_LEVEL),
            )),
            Some("bz2") => {
                Self::Bzip2(bzip2::write::BzEncoder::new(file, bzip2::Compression::best()))
            }
            Some("xz") => Self::Xz(liblzma::write::XzEncoder::new(file, 6)),
            Some(_) => Self::Zstd(zstd::Encoder::new(file, zstd::DEFAULT_COMPRESSION_LEVEL)?),
            None => Self::Plain(BufWriter::new(file)),
        })
    }

    fn sink(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(sink) => sink,
            Self::Gzip(sink) => sink,
            Self::Bzip2(sink) => sink,
            Self::Xz(sink) => sink,
            Self::Zstd(sink) => sink,
        }
    }

    fn finish(self) -> io::Result<File> {
        match self {
            Self::Plain(sink) => sink.into_inner().map_err(io::IntoInnerError::into_error),
            Self::Gzip(sink) => sink.finish(),
            Self::Bzip2(sink) => sink.finish(),
            Self::Xz(sink) => sink.finish(),
            Self::Zstd(sink) => sink.finish(),
        }
    }
}

/// The suffix of `path`, if it is that of a compression which we write.
pub(super) fn compression_suffix(path: &Path) -> Option<&'static str> {
    ["gz", "bz2", "xz", "zst"]
        .into_iter()
        .find(|known| path.extension().is_some_and(|last| last.eq_ignore_ascii_case(known)))
}

/// Makes `file`, which lies at `partial` in the same folder, the file at `path`.
pub(super) fn publish(file: &File, partial: &Path, path: &Path) -> io::Result<()> {
    file.sync_all()?;
    copy_permissions(path, file)?;
    fs::rename(partial, resolved(path))
}

/// Gives `file` those of `path`, if that exists.
pub(super) fn copy_permissions(path: &Path, file: &File) -> io::Result<()> {
    path.metadata().map_or(Ok(()), |old| file.set_permissions(old.permissions()))
}

/// `path` with its folder made canonical, and then each path that links lead to from there.
fn links_from(path: &Path) -> impl Iterator<Item = PathBuf> {
    let in_real_folder = |path: PathBuf| {
        let folder =
            std::path::absolute(&path).ok().and_then(|path| path.parent()?.canonicalize().ok());
        folder.zip(path.file_name()).map_or(path.clone(), |(folder, name)| folder.join(name))
    };
    let next =
        move |link: &PathBuf| Some(in_real_folder(link.parent()?.join(link.read_link().ok()?)));
    std::iter::successors(Some(in_real_folder(path.to_owned())), next).take(MOST_LINKS)
}

/// Where `path` leads, even if nothing is there yet.
pub(super) fn resolved(path: &Path) -> PathBuf {
    links_from(path).last().unwrap_or_default()
}

/// The open descriptor that `path` stands for, as `/dev/stdout` does for 1.
fn descriptor(path: &Path) -> Option<u32> {
    let process = PathBuf::from(format!("/proc/{}", std::process::id()));
    let is_ours = |folder: &Path| {
        folder == Path::new("/dev/fd") || folder.starts_with(&process) && folder.ends_with("fd")
    };
    links_from(path)
        .find(|link| link.parent().is_some_and(is_ours))?
        .file_name()?
        .to_str()?
        .parse()
        .ok()
}

/// Whether it is a device, a pipe or a file that is open already, which must not be replaced.
pub(crate) fn is_device(path: &Path) -> bool {
    descriptor(path).is_some() || path.exists() && !path.is_file()
}

fn open_device(path: &Path) -> io::Result<File> {
    // A copy of the descriptor shares its offset with the shell's.
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;
        match descriptor(path) {
            Some(1) => return io::stdout().as_fd().try_clone_to_owned().map(File::from),
            Some(2) => return io::stderr().as_fd().try_clone_to_owned().map(File::from),
            _ => {}
        }
    }
    File::options().append(true).open(path)
}

/// Fails if one of the `outputs` is one of the `inputs`, or another output, under any name.
pub(crate) fn protect(outputs: &[PathBuf], inputs: &[PathBuf]) -> Result<()> {
    let files =
        || outputs.iter().filter(|path| !is_stdin(path) && (path.is_file() || !path.exists()));
    let mut replaced = std::collections::HashSet::new();
    require!(
        files().filter(|path| !is_device(path)).all(|path| replaced.insert(resolved(path))),
        "two outputs are the same file"
    );
    for output in files().filter(|path| path.exists()) {
        let handle = same_file::Handle::from_path(output).ok();
        for input in expanded(inputs, &Log::default())? {
            let other = match is_stdin(&input) {
                true => same_file::Handle::stdin().ok(),
                // To open a pipe would wait for its writer.
                false => {
                    input.is_file().then(|| same_file::Handle::from_path(&input).ok()).flatten()
                }
            };
            require!(
                handle.is_none() || handle != other,
                "{} is an input, and will not be overwritten",
                output.display()
            );
        }
    }
    Ok(())
}
