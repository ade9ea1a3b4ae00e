"""Opening and saving what a state holds, as bytes."""

import re

from raviz.project.design import Design, parse_design_file
from raviz.project.spec.design import checked_spec
from raviz.support.errors import InputError
from raviz.widgets.parts.transfer import base_name
from raviz.widgets.state import State


def file_stem(design: Design) -> str:
    return re.sub(r"\W+", "-", design.name.lower())[:60].strip("-") or "design"


def open_files(state: State, files: dict[str, bytes]) -> None:
    """Open a project, or a design file with the files that it names. Nothing is looked for on the server."""
    designs = [name for name in files if name.lower().endswith(".toml")]
    if len(designs) == 1:
        (name,) = designs
        document = parse_design_file(files[name], name)
        try:
            named = checked_spec(document).file_names
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        given = {path: files[base_name(path)] for path in named if base_name(path) in files}
        state.open(Design(document, given, name))
    else:
        raise InputError(f"{', '.join(files)}: choose one project, or one .toml design file with its files.")


def saved_project(state: State) -> tuple[str, bytes]:
    from raviz.project.saved import project_bytes

    return f"{file_stem(state.design)}.raviz", project_bytes(state.result or state.design)
