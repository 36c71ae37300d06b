"""How a study file names the files that it reads."""

import os


def path_from(folder: str, name: str) -> str:
    """The path to `name` from `folder`, with forward slashes; absolute if on another drive."""
    start, path = os.path.realpath(folder), os.path.abspath(os.path.expanduser(name))
    # realpath turns a mapped drive's letter into its share, so the file is also tried in that form.
    parent, last = os.path.split(path)
    for form in (path, os.path.join(os.path.realpath(parent), last)):
        try:
            return os.path.relpath(form, start).replace(os.path.sep, "/")
        except ValueError:
            continue
    return path.replace(os.path.sep, "/")
