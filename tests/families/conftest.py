import pytensor
import pytest

from tests.families.examples import PLAIN


@pytest.fixture(autouse=True)
def nothing_to_compile():
    """Even in a Python mode, PyTensor would give inner graphs to a C compiler."""
    with pytensor.config.change_flags(mode=PLAIN, cxx=""):
        yield
