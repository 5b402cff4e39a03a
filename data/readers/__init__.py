"""From the files that planners have to typed tables."""

from rollplan.data.readers.formats.grid import Frame
from rollplan.data.readers.project import read_project

__all__ = ["Frame", "read_project"]
