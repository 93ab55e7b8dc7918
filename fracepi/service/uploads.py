"""Uploaded files. Each is kept under its owner's secret, so no one else can name it, and then expires."""

import hashlib
import threading
import time
from dataclasses import dataclass
from typing import Any

from fracepi.errors import InputError
from fracepi.service import strict_json
from fracepi.service.refusals import NotFound
from fracepi.service.stores import blob_store

KEEP_HOURS = 24
MOST_UPLOADS = 20
EXPIRED = f"This upload is no longer here: uploads are deleted after {KEEP_HOURS} hours. Upload it again."

_NAME_CHARACTERS = 120
_changing_a_list = threading.Lock()


@dataclass(frozen=True)
class Upload:
    id: str
    name: str
    expires: float


def _key(owner: str, upload_id: str = "") -> str:
    return f"upload:1:{owner}:{upload_id}"


def list_uploads(owner: str) -> list[Upload]:
    stored = blob_store().get(_key(owner))
    entries: list[dict[str, Any]] = strict_json.loads(stored) if stored else []
    return [Upload(**entry) for entry in entries if entry["expires"] > time.time()]


def _save_list(owner: str, uploads: list[Upload]) -> None:
    blob_store().put(_key(owner), strict_json.dumps([vars(upload) for upload in uploads]), KEEP_HOURS * 3600)


def save_upload(owner: str, name: str, content: bytes) -> Upload:
    """The same content gets the same id, so uploading a file again only renews it."""
    shown = "".join(filter(str.isprintable, name.replace("\\", "/").rpartition("/")[2]))[:_NAME_CHARACTERS]
    seconds = KEEP_HOURS * 3600
    upload = Upload(
        hashlib.sha256(content).hexdigest()[:24], shown.strip() or "upload", time.time() + seconds
    )
    with _changing_a_list:
        others = [other for other in list_uploads(owner) if other.id != upload.id]
        if len(others) >= MOST_UPLOADS:
            raise InputError(
                "file", f"You have {MOST_UPLOADS} uploads, which is the limit. Delete one first."
            )
        blob_store().put(_key(owner, upload.id), content, seconds)
        _save_list(owner, [upload, *others])
    return upload


def read_upload(owner: str, upload_id: str) -> bytes:
    content = blob_store().get(_key(owner, upload_id)) if upload_id else None
    if content is None:
        raise NotFound("source", EXPIRED)
    return content


def delete_upload(owner: str, upload_id: str) -> None:
    with _changing_a_list:
        kept = [upload for upload in list_uploads(owner) if upload.id != upload_id]
        blob_store().delete(_key(owner, upload_id))
        _save_list(owner, kept)
