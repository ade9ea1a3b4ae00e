"""A design as an argument of a task, which may run in another process."""

from typing import Any

from raviz.project.design import Design


class PortableDesign:
    """Masks hold functions that cannot be sent, so the design travels as its document and files."""

    def __init__(self, design: Design) -> None:
        self.design = design

    def __getstate__(self) -> tuple[Any, ...]:
        return self.design.document, self.design.files, self.design.source

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.design = Design(*state)
