"""Arrays on their way into strict JSON, which has no NaN or infinity."""

from typing import Any

import numpy as np


def nullable(values: np.ndarray) -> list[Any]:
    """An array as nested lists, with None for whatever is not finite."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
