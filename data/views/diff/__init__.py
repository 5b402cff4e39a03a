"""What changed between two published runs."""

from rollplan.data.views.diff.comparison import Diff, compare
from rollplan.data.views.diff.versions import Version, choose, load

__all__ = ["Diff", "Version", "choose", "compare", "load"]
