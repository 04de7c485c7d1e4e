"""What the front ends share."""

from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .._core import checks
from .._core.checks import Name

if TYPE_CHECKING:
    import pandas as pd

FOR_A_LIKELIHOOD = "For lik_t, pass df= to ash. For counts, use fit_rates or fit_proportions"


def not_ported(function: str, **are_given: object) -> None:
    """Refuse the first option that is given."""
    for option, is_given in are_given.items():
        if is_given:
            raise ValueError(f"{function}'s option {option} is not ported")


def absent(package: str, ported: Collection[str]) -> Callable[[str], NoReturn]:
    """Return a module's ``__getattr__``, which answers for the rest of R's package."""

    def refuse(name: str) -> NoReturn:
        way_out = FOR_A_LIKELIHOOD if name.startswith("lik_") else f"These are: {', '.join(ported)}"
        raise AttributeError(f"{package}'s {name} is not ported. {way_out}.")

    return refuse


def choice(name: str, value: Any, valid: Collection[Name]) -> Name:
    """As R's match.arg, which takes the start of a name if only one has it."""
    value = checks.plain(value)
    starting = [each for each in valid if isinstance(value, str) and each.startswith(value)]
    return checks.option(name, starting[0] if len(starting) == 1 else value, valid)


def table(columns: Mapping[str, Any], index: Any = None) -> "pd.DataFrame":
    import pandas as pd

    values = np.array(np.broadcast_arrays(*columns.values()), dtype=float)
    return pd.DataFrame(values.T, index, _names(*columns).view(), copy=False)


@lru_cache(maxsize=64)
def _names(*names: str) -> Any:
    """Making an index of text takes pandas longer than a small fit takes us."""
    import pandas as pd

    return pd.Index(names)
