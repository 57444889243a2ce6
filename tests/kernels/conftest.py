import pytest

from asymdif import _kernels


@pytest.fixture(params=_kernels.INSTRUCTION_SETS)
def instruction_set(request):
    """Force each vector path that this CPU has."""
    _kernels.use_instruction_set(request.param)
    yield request.param
    _kernels.use_instruction_set(_kernels.INSTRUCTION_SETS[-1])
