"""Files from the browser. They are bytes with a name, and never a path on the server."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import anywidget
import traitlets

from raviz.support.limits import MAX_UPLOAD_BYTES, check_limit
from raviz.widgets.parts.layout import STATIC
from raviz.widgets.session import Session


def base_name(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


class Upload(anywidget.AnyWidget):
    """A button that calls `receive({name: content})`. Its errors appear in the page."""

    _esm = (STATIC / "upload.js").read_text(encoding="utf-8")
    options = traitlets.Dict().tag(sync=True)

    def __init__(
        self,
        session: Session,
        label: str,
        tooltip: str,
        receive: Callable[[dict[str, bytes]], object],
        endings: Sequence[str] = (),
        multiple: bool = False,
    ) -> None:
        options = {"label": label, "title": tooltip, "accept": ",".join(endings), "multiple": multiple}
        super().__init__(options=options | {"limit": MAX_UPLOAD_BYTES})
        self._session, self._receive = session, receive
        self.on_msg(self._on_files)

    def _on_files(self, _: object, content: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        with self._session.action():
            # The browser sends no content beyond the limit, since the server would drop it in silence.
            names = [base_name(name) for name in content["names"]]
            size = max(content["size"], sum(buffer.nbytes for buffer in buffers))
            cure = "Upload less, or load it from Python."
            check_limit(", ".join(names), size, MAX_UPLOAD_BYTES, "bytes", cure)
            self._receive({name: bytes(buffer) for name, buffer in zip(names, buffers, strict=True)})
