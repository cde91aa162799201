"""Life data from files."""

from pathlib import Path
from typing import Any

import numpy as np

from bayeslife.data.lifedata import LifeData
from bayeslife.errors import DataError

__all__ = ["read"]


def read(source: Any) -> LifeData:
    """Read a CSV file with columns among time, status, count, removed, lower, upper and entry."""
    import pandas as pd

    try:
        rows = pd.read_csv(source, float_precision="round_trip")
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {source}: {error}") from error
    counts, entry = rows.get("count"), rows.get("entry")
    if "lower" in rows and "upper" in rows:
        data = LifeData.interval(rows["lower"], rows["upper"].fillna(np.inf), counts, entry)
    elif "time" not in rows:
        raise DataError(f"{source} has no column named time.")
    elif "removed" in rows:
        data = LifeData.progressive(rows["time"], rows["removed"])
    else:
        data = LifeData.right_censored(
            rows["time"], rows.get("status", [1] * len(rows)), counts, entry
        )
    return data.labelled(Path(str(source)).name)
