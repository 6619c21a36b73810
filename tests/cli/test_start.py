"""What the command spares itself at the start."""


def test_scipy_does_not_load_numpys_tools(launch):
    check = """
from spc_cli.cli.command import hide_numpy_tools
hide_numpy_tools()
import numpy, scipy.ndimage
sys.exit("numpy.f2py" in sys.modules or numpy.testing.assert_equal(1, 1))
"""
    assert launch("", check).wait() == 0
