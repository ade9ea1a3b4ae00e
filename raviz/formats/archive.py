"""Zip files in memory."""

import io
import zipfile
from collections.abc import Mapping


def zip_bytes(members: Mapping[str, bytes]) -> bytes:
    """Equal members give equal bytes: no date is stored."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in members.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return stream.getvalue()
