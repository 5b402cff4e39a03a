"""What changed between two published runs."""

from rollplan.data.diff.comparison import Diff, compare
from rollplan.data.diff.versions import Version, choose, load

__all__ = ["Diff", "Version", "choose", "compare", "load"]
