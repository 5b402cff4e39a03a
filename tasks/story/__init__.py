"""What a run tells its orchestrator: a line for each step, the tables that it wrote, and artifacts.

Each is given as a function, which is called at once if anybody listens. So a direct run does none of this work, and a
fault in it cannot cost the plan. Only the modules `prefect_*` import Prefect.
"""

from rollplan.tasks.story.telling import Listener, Page, Rows, Written, heard_by, say, show, wrote

__all__ = ["Listener", "Page", "Rows", "Written", "heard_by", "say", "show", "wrote"]
