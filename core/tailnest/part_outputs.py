"""A part's output as bytes: JSON with its arrays beside it in an NPZ archive, never a pickle."""

import io
import json
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json

_ARRAY = "\0array"


def encode(output: dict[str, Any]) -> bytes:
    arrays: dict[str, Any] = {}

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"A part's output cannot hold a {type(value).__name__}.")
        name = f"array{len(arrays)}"
        arrays[name] = value
        return {_ARRAY: name}

    # Ten times as fast as the standard library on the matrices of a large fit.
    text = to_json(output, inf_nan_mode="constants", fallback=set_aside)
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, json=np.frombuffer(text, np.uint8), **arrays)
    return buffer.getvalue()


def decode(content: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        if archive.files == ["json"]:
            return from_json(archive["json"].tobytes())
        return json.loads(
            archive["json"].tobytes(),
            object_hook=lambda entry: archive[entry[_ARRAY]] if _ARRAY in entry else entry,
        )
